// The rest of a ROS 2 robot, on Fast DDS and Fast CDR: it shares no code with Rub or with Cyclone.
// Each line of its input is a message to publish, and each line of its output one that it has heard.
// Stamps are nanoseconds.
// It speaks only on 127.0.0.1, and is run only in a network namespace that has nothing else.
// Its arguments are the namespace of its topics, such as robot1/, and how it finds others: see Node's constructor.
#include <arpa/inet.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstring>
#include <functional>
#include <iostream>
#include <map>
#include <mutex>
#include <sstream>

#include <fastcdr/Cdr.h>
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/DataWriterListener.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/DataReaderListener.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#include <fastrtps/utils/IPLocator.h>

using namespace eprosima::fastdds::dds;
using eprosima::fastcdr::Cdr;
using eprosima::fastrtps::rtps::SerializedPayload_t;
using Bytes = std::vector<char>;
using Clock = std::chrono::steady_clock;

static std::mutex printing, timing;
static std::map<int64_t, Clock::time_point> scansSent;

static void say(const std::string& line) {
  std::lock_guard<std::mutex> held(printing);
  std::cout << line << std::endl;
}

// A type whose samples are already in CDR.
struct Serialized : TopicDataType {
  explicit Serialized(const std::string& name) {
    setName(name.c_str());
    m_typeSize = 1024;
    auto_fill_type_object(false);
    auto_fill_type_information(false);
  }
  bool serialize(void* sample, SerializedPayload_t* payload) override {
    auto& bytes = *static_cast<Bytes*>(sample);
    std::memcpy(payload->data, bytes.data(), payload->length = bytes.size());
    payload->encapsulation = CDR_LE;
    return true;
  }
  bool deserialize(SerializedPayload_t* payload, void* sample) override {
    static_cast<Bytes*>(sample)->assign(payload->data, payload->data + payload->length);
    return true;
  }
  std::function<uint32_t()> getSerializedSizeProvider(void* sample) override {
    return [sample] { return static_cast<Bytes*>(sample)->size(); };
  }
  void* createData() override { return new Bytes; }
  void deleteData(void* sample) override { delete static_cast<Bytes*>(sample); }
  bool getKey(void*, InstanceHandle_t*, bool) override { return false; }
};

template <class T> T next(std::istream& words) { T word{}; words >> word; return word; }
template <class T> T next(Cdr& cdr) { T field{}; cdr >> field; return field; }

static int64_t putStamp(Cdr& cdr, std::istream& words) {
  auto stamp = next<int64_t>(words);
  cdr << int32_t(stamp / 1000000000) << uint32_t(stamp % 1000000000);
  return stamp;
}

static int64_t putHeader(Cdr& cdr, std::istream& words) {
  auto stamp = putStamp(cdr, words);
  cdr << next<std::string>(words);
  return stamp;
}

static void putNumbers(Cdr& cdr, std::istream& words, int count) { while (count--) cdr << next<double>(words); }
static void putZeros(Cdr& cdr, int count) { while (count--) cdr << 0.0; }

// stamp parent child x y z qx qy qz qw
static void putLink(Cdr& cdr, std::istream& words) {
  putHeader(cdr, words);
  cdr << next<std::string>(words);
  putNumbers(cdr, words, 7);
}

static void putTransforms(Cdr& cdr, std::istream& words) { putLink(cdr << uint32_t(1), words); }

// stamp frame first step nearest farthest ranges...
static void putScan(Cdr& cdr, std::istream& words) {
  auto stamp = putHeader(cdr, words);
  float first = next<float>(words), step = next<float>(words);
  float nearest = next<float>(words), farthest = next<float>(words);
  std::vector<float> ranges;
  for (std::string word; words >> word;) ranges.push_back(std::stof(word));
  cdr << first << first + step * (ranges.size() - 1) << step << 0.f << 0.f << nearest << farthest << ranges;
  cdr << std::vector<float>(ranges.size());
  std::lock_guard<std::mutex> held(timing);
  scansSent[stamp] = Clock::now();
}

static int64_t getStamp(Cdr& cdr) {
  int64_t seconds = next<int32_t>(cdr);
  return seconds * 1000000000 + next<uint32_t>(cdr);
}

// x y yaw
static void getPose(Cdr& cdr, std::ostream& line) {
  auto pose = next<std::array<double, 7>>(cdr);
  line << ' ' << pose[0] << ' ' << pose[1] << ' ' << 2 * std::atan2(pose[5], pose[6]);
}

// stamp frame x y yaw, the covariance's xx xy yy and that of the yaw, and the microseconds since its scan was published
static void getAnswer(Cdr& cdr, std::ostream& line) {
  auto heard = Clock::now();
  auto stamp = getStamp(cdr);
  line << stamp << ' ' << next<std::string>(cdr);
  getPose(cdr, line);
  auto covariance = next<std::array<double, 36>>(cdr);
  for (int at : {0, 1, 7, 35}) line << ' ' << covariance[at];
  std::lock_guard<std::mutex> held(timing);
  line << ' ' << std::chrono::duration<double, std::micro>(heard - scansSent[stamp]).count();
}

// stamp parent child x y yaw
static void getTransform(Cdr& cdr, std::ostream& line) {
  next<uint32_t>(cdr);
  line << getStamp(cdr) << ' ' << next<std::string>(cdr) << ' ' << next<std::string>(cdr);
  getPose(cdr, line);
}

// stamp frame x y yaw
static void getGoal(Cdr& cdr, std::ostream& line) {
  line << getStamp(cdr) << ' ' << next<std::string>(cdr);
  getPose(cdr, line);
}

// resolution width height x y yaw
static void getLayout(Cdr& cdr, std::ostream& line) {
  getStamp(cdr);
  line << next<float>(cdr) << ' ' << next<uint32_t>(cdr) << ' ' << next<uint32_t>(cdr);
  getPose(cdr, line);
}

// The layout, the frame, and a letter for each cell
static void getGrid(Cdr& cdr, std::ostream& line) {
  getStamp(cdr);
  auto frame = next<std::string>(cdr);
  getLayout(cdr, line);
  line << ' ' << frame << ' ';
  for (auto cell : next<std::vector<int8_t>>(cdr)) {
    switch (cell) {
      case 100: line << '#'; break;
      case 0: line << '.'; break;
      case -1: line << '?'; break;
      default: line << '!';
    }
  }
}

// frame type topic base multiplier
static void getFilter(Cdr& cdr, std::ostream& line) {
  getStamp(cdr);
  line << next<std::string>(cdr) << ' ' << int(next<uint8_t>(cdr)) << ' ' << next<std::string>(cdr);
  line << ' ' << next<float>(cdr) << ' ' << next<float>(cdr);
}

// stamp frame, and x y yaw of each pose
static void getPath(Cdr& cdr, std::ostream& line) {
  line << getStamp(cdr) << ' ' << next<std::string>(cdr);
  for (auto count = next<uint32_t>(cdr); count--;) {
    getStamp(cdr);
    next<std::string>(cdr);
    getPose(cdr, line);
  }
}

// For each status: level|name|message, with underscores for spaces, and |key=value of each value
static void getDiagnostics(Cdr& cdr, std::ostream& line) {
  line << getStamp(cdr);
  next<std::string>(cdr);
  for (auto count = next<uint32_t>(cdr); count--;) {
    auto status = std::to_string(next<uint8_t>(cdr));
    status += '|' + next<std::string>(cdr);
    status += '|' + next<std::string>(cdr);
    next<std::string>(cdr);
    for (auto values = next<uint32_t>(cdr); values--;) {
      status += '|' + next<std::string>(cdr);
      status += '=' + next<std::string>(cdr);
    }
    std::replace(status.begin(), status.end(), ' ', '_');
    line << ' ' << status;
  }
}

// Holds the ports that so many more participants would have.
static void takePorts(int participants) {
  for (int port = 7412; port < 7412 + 2 * participants; port++) {
    sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
    bind(socket(AF_INET, SOCK_DGRAM, 0), reinterpret_cast<sockaddr*>(&address), sizeof address);
  }
}

// namespace name readers writers, with Jazzy's ids
static void getNode(Cdr& cdr, std::ostream& line) {
  using Id = std::array<uint8_t, 16>;
  next<Id>(cdr);
  next<uint32_t>(cdr);
  line << next<std::string>(cdr) << ' ' << next<std::string>(cdr);
  line << ' ' << next<std::vector<Id>>(cdr).size() << ' ' << next<std::vector<Id>>(cdr).size();
}

struct Hearing : DataReaderListener {
  std::string name;
  std::function<void(Cdr&, std::ostream&)> get;

  void on_subscription_matched(DataReader*, const SubscriptionMatchedStatus& status) override {
    if (status.current_count_change > 0) say("matched from-" + name);
  }

  void on_data_available(DataReader* reader) override {
    Bytes bytes;
    SampleInfo info;
    while (reader->take_next_sample(&bytes, &info) == ReturnCode_t::RETCODE_OK) {
      auto writer = eprosima::fastrtps::rtps::iHandle2GUID(info.publication_handle);
      auto own = writer.guidPrefix == reader->guid().guidPrefix;
      if (!info.valid_data || own) continue;
      eprosima::fastcdr::FastBuffer buffer(bytes.data(), bytes.size());
      Cdr cdr(buffer, Cdr::DEFAULT_ENDIAN, Cdr::DDS_CDR);
      cdr.read_encapsulation();
      std::ostringstream line;
      line.precision(12);
      get(cdr, line << name << ' ');
      say(line.str());
    }
  }
};

struct Speaking : DataWriterListener {
  std::string name;
  std::function<void(Cdr&, std::istream&)> put;
  DataWriter* writer;

  void on_publication_matched(DataWriter*, const PublicationMatchedStatus& status) override {
    if (status.current_count_change > 0) say("matched to-" + name);
  }
};

class Node {
 public:
  // unicast: it calls the first participants' ports, and has one. crowded: the same, beside 20 others.
  // multicast: it has no such port, and calls none. passive: it has one, and only answers.
  Node(const std::string& space, const std::string& discovery) : space(space) {
    DomainParticipantQos qos;
    auto udp = std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>();
    udp->interfaceWhiteList = {"127.0.0.1"};
    udp->receiveBufferSize = 4 << 20;
    if (discovery == "crowded") udp->maxInitialPeersRange = 32;
    qos.transport().use_builtin_transports = false;
    qos.transport().user_transports = {udp};
    eprosima::fastrtps::rtps::Locator_t loopback;
    eprosima::fastrtps::rtps::IPLocator::setIPv4(loopback, "127.0.0.1");
    auto own = loopback, called = loopback;
    if (discovery == "multicast") {
      own.port = 17000;
      eprosima::fastrtps::rtps::IPLocator::setIPv4(called, "239.255.0.1");
      called.port = 7400;
      qos.wire_protocol().builtin.metatrafficMulticastLocatorList.push_back(called);
    }
    if (discovery == "passive") called.port = 17000;
    // With a unicast address of its own, it listens to no multicast unless it is told to.
    qos.wire_protocol().builtin.metatrafficUnicastLocatorList.push_back(own);
    qos.wire_protocol().builtin.initialPeersList.push_back(called);
    participant = DomainParticipantFactory::get_instance()->create_participant(0, qos);
    if (discovery == "crowded") takePorts(20);
    publisher = participant->create_publisher(PUBLISHER_QOS_DEFAULT);
    subscriber = participant->create_subscriber(SUBSCRIBER_QOS_DEFAULT);
  }

  void advertise(
      const std::string& name, const std::string& type, bool reliable, bool latched, decltype(Speaking::put) put) {
    auto& speaking = writers[name];
    speaking.name = name;
    speaking.put = put;
    auto qos = qosOf<DataWriterQos>(reliable, latched);
    speaking.writer = publisher->create_datawriter(topicOf(name, type), qos, &speaking);
  }

  void subscribe(const std::string& name, const std::string& type, bool latched, decltype(Hearing::get) get) {
    auto& hearing = readers[name];
    hearing.name = name;
    hearing.get = get;
    subscriber->create_datareader(topicOf(name, type), qosOf<DataReaderQos>(true, latched), &hearing);
  }

  void publish(const std::string& name, std::istream& words) {
    eprosima::fastcdr::FastBuffer buffer;
    Cdr cdr(buffer, Cdr::DEFAULT_ENDIAN, Cdr::DDS_CDR);
    cdr.serialize_encapsulation();
    writers.at(name).put(cdr, words);
    Bytes bytes(buffer.getBuffer(), buffer.getBuffer() + cdr.getSerializedDataLength());
    writers.at(name).writer->write(&bytes);
  }

 private:
  template <class Qos> static Qos qosOf(bool reliable, bool latched) {
    Qos qos;
    qos.reliability().kind = reliable ? RELIABLE_RELIABILITY_QOS : BEST_EFFORT_RELIABILITY_QOS;
    qos.durability().kind = latched ? TRANSIENT_LOCAL_DURABILITY_QOS : VOLATILE_DURABILITY_QOS;
    qos.history().depth = 100;
    qos.endpoint().history_memory_policy = eprosima::fastrtps::rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
    qos.data_sharing().off();
    return qos;
  }

  // The type is given as package/Name.
  Topic* topicOf(const std::string& name, const std::string& type) {
    auto& topic = topics[name];
    if (topic) return topic;
    auto slash = type.find('/');
    auto full = type.substr(0, slash) + "::msg::dds_::" + type.substr(slash + 1) + "_";
    if (participant->find_type(full).empty()) TypeSupport(new Serialized(full)).register_type(participant);
    auto isShared = name == "tf" || name == "tf_static" || name == "clock" || name == "diagnostics";
    auto ddsName = name == "ros_discovery_info" ? name : "rt/" + (isShared ? name : space + name);
    return topic = participant->create_topic(ddsName, full, TOPIC_QOS_DEFAULT);
  }

  std::string space;
  DomainParticipant* participant;
  Publisher* publisher;
  Subscriber* subscriber;
  std::map<std::string, Topic*> topics;
  std::map<std::string, Speaking> writers;
  std::map<std::string, Hearing> readers;
};

int main(int, char** arguments) {
  Node node(arguments[1], arguments[2]);
  node.advertise("scan", "sensor_msgs/LaserScan", false, false, putScan);
  node.advertise("tf", "tf2_msgs/TFMessage", true, false, putTransforms);
  node.advertise("tf_static", "tf2_msgs/TFMessage", true, true, putTransforms);
  node.advertise("clock", "rosgraph_msgs/Clock", false, false, putStamp);
  // stamp frame x y z qx qy qz qw
  const std::string poseWithCovariance = "geometry_msgs/PoseWithCovarianceStamped";
  node.advertise("initialpose", poseWithCovariance, true, false, [](Cdr& cdr, std::istream& words) {
    putHeader(cdr, words);
    putNumbers(cdr, words, 7);
    putZeros(cdr, 36);
  });
  node.advertise("goal_pose", "geometry_msgs/PoseStamped", true, false, [](Cdr& cdr, std::istream& words) {
    putHeader(cdr, words);
    putNumbers(cdr, words, 7);
  });
  node.advertise("rub/cancel", "std_msgs/Empty", true, false, [](Cdr& cdr, std::istream&) { cdr << uint8_t(0); });
  node.advertise("rub/explore", "std_msgs/Bool", true, false, [](Cdr& cdr, std::istream& words) {
    cdr << next<bool>(words);
  });
  node.advertise("odom", "nav_msgs/Odometry", true, false, [](Cdr& cdr, std::istream& words) {
    putLink(cdr, words);
    putZeros(cdr, 36 + 6 + 36);
  });
  // stamp frame gx gy gz ax ay az
  node.advertise("imu", "sensor_msgs/Imu", false, false, [](Cdr& cdr, std::istream& words) {
    putHeader(cdr, words);
    putZeros(cdr, 4 + 9);
    putNumbers(cdr, words, 3);
    putZeros(cdr, 9);
    putNumbers(cdr, words, 3);
    putZeros(cdr, 9);
  });
  // stamp frame status latitude longitude height, and the covariance
  node.advertise("fix", "sensor_msgs/NavSatFix", false, false, [](Cdr& cdr, std::istream& words) {
    putHeader(cdr, words);
    cdr << int8_t(next<int>(words)) << uint16_t(1);
    putNumbers(cdr, words, 3 + 9);
    cdr << uint8_t(2);
  });
  node.subscribe("pose", "geometry_msgs/PoseWithCovarianceStamped", false, getAnswer);
  node.subscribe("rub/plan", "nav_msgs/Path", false, getPath);
  node.subscribe("diagnostics", "diagnostic_msgs/DiagnosticArray", false, getDiagnostics);
  node.subscribe("tf", "tf2_msgs/TFMessage", false, getTransform);

  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream words(line);
    auto name = next<std::string>(words);
    if (name == "listen") {
      node.subscribe(next<std::string>(words), "geometry_msgs/PoseStamped", false, getGoal);
      continue;
    }
    if (name != "join") {
      node.publish(name, words);
      continue;
    }
    node.subscribe("map", "nav_msgs/OccupancyGrid", true, getGrid);
    node.subscribe("map_metadata", "nav_msgs/MapMetaData", true, getLayout);
    node.subscribe("keepout_filter_mask", "nav_msgs/OccupancyGrid", true, getGrid);
    node.subscribe("costmap_filter_info", "nav2_msgs/CostmapFilterInfo", true, getFilter);
    node.subscribe("ros_discovery_info", "rmw_dds_common/ParticipantEntitiesInfo", true, getNode);
  }
  std::_Exit(0);
}
