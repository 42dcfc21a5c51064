-- The tables that Akka.Persistence.Sql expects. Run once, in a transaction, by the first process that finds none.
CREATE SCHEMA IF NOT EXISTS rub;

CREATE TABLE rub.format (version integer NOT NULL);

CREATE TABLE rub.journal (
  ordering bigint GENERATED ALWAYS AS IDENTITY,
  persistence_id text NOT NULL,
  sequence_number bigint NOT NULL,
  deleted boolean NOT NULL,
  created bigint NOT NULL,
  tags text,
  message bytea NOT NULL,
  identifier integer,
  manifest text,
  writer_uuid text,
  -- Of two incarnations of a robot, only one can write its next event.
  PRIMARY KEY (persistence_id, sequence_number)
);

CREATE FUNCTION rub.refuse_stale_event() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  -- A standby that took over, or a backup, may lack events that the writer remembers.
  -- A gap would spoil the history for good.
  IF NEW.sequence_number > 1 AND NOT EXISTS (
    SELECT FROM rub.journal WHERE persistence_id = NEW.persistence_id AND sequence_number = NEW.sequence_number - 1
  ) THEN
    RAISE unique_violation USING MESSAGE = 'the event before this one is no longer in the journal';
  END IF;
  -- Deleting a robot frees its numbers, but keeps the last row as a tombstone. Nothing may be written behind that.
  IF EXISTS (
    SELECT FROM rub.journal
    WHERE persistence_id = NEW.persistence_id AND sequence_number > NEW.sequence_number AND deleted
  ) THEN
    RAISE unique_violation USING MESSAGE = 'the robot has been deleted since this writer loaded it';
  END IF;
  RETURN NULL;
END $$;

CREATE TRIGGER refuse_stale_event AFTER INSERT ON rub.journal FOR EACH ROW EXECUTE FUNCTION rub.refuse_stale_event();

CREATE TABLE rub.snapshot (
  persistence_id text NOT NULL,
  sequence_number bigint NOT NULL,
  created bigint NOT NULL,
  snapshot bytea,
  manifest text,
  serializer_id integer,
  PRIMARY KEY (persistence_id, sequence_number)
);
