namespace Rub.Perception.Mapping.Registration;

/// <summary>The numbers of laser SLAM that depend on the size of the robot or of its surroundings.</summary>
internal sealed record LaserParameters
{
    public static LaserParameters Default { get; } = new();

    /// <summary>In metres: a scan this far from the last keyframe is a new one.</summary>
    public double KeyframeTranslation { get; init; } = 0.5;

    /// <summary>In radians: so is a scan that is rotated by this much.</summary>
    public double KeyframeRotation { get; init; } = 0.4;

    /// <summary>In metres: a robot this near to its last keyframe is at rest.</summary>
    public double RestTranslation { get; init; } = 0.05;

    /// <summary>In radians: the same for its rotation.</summary>
    public double RestRotation { get; init; } = 0.05;

    /// <summary>In metres and radians: wheels that report no more than this for a step have not turned.</summary>
    public double Standstill { get; init; } = 1e-5;

    /// <summary>In metres: a scan this near to a keyframe shows little that is new.</summary>
    public double SameViewTranslation { get; init; } = 0.8;

    /// <summary>In radians: the same for its rotation.</summary>
    public double SameViewRotation { get; init; } = 0.8;

    /// <summary>In metres: the travel that a radian of rotation counts for.</summary>
    public double TravelPerRadian { get; init; } = 0.5;

    /// <summary>In metres: scans whose mounts are further apart are of two lasers.</summary>
    public double SameMountTranslation { get; init; } = 0.1;

    /// <summary>In seconds: steps that are nearer in time show no velocity.</summary>
    public double MinScanInterval { get; init; } = 0.005;

    /// <summary>In m/s: odometry whose speed changes by more from one scan to the next has jumped.</summary>
    public double MaxSpeedChange { get; init; } = 3;

    /// <summary>In rad/s: the same for its rate of turn.</summary>
    public double MaxTurnRateChange { get; init; } = 8;

    /// <summary>In rad/s²: the sigma of how fast a robot's rate of turn changes.</summary>
    public double AngularAcceleration { get; init; } = 3;

    /// <summary>In metres: the sigma of where a part of a sweep was taken, given the whole.</summary>
    public double SweepPartSigma { get; init; } = 0.02;

    /// <summary>In radians: a scan that is bent by less is straight enough, and does not show its timing.</summary>
    public double MinSweepRotation { get; init; } = 0.025;

    /// <summary>In metres: returns this near to each other on the robot are of one thing.</summary>
    public float SpotRadius { get; init; } = 0.1f;

    /// <summary>What each metre of their distance adds to that.</summary>
    public float SpotRadiusPerMetre { get; init; } = 0.05f;

    /// <summary>In metres: how far a follower may be from where it was on the robot at the last keyframe.</summary>
    public float FollowerSwing { get; init; } = 0.6f;

    /// <summary>In metres: a surface faces a motion that would move it this far along its normal.</summary>
    public float MinFacingShift { get; init; } = 0.15f;

    /// <summary>In metres: a beam that goes this far beyond a place shows that it is empty.</summary>
    public float SeenThroughMargin { get; init; } = 0.15f;

    /// <summary>In metres: what stays this near the robot's origin need not face the motion to be its own.</summary>
    public float MinBodyRadius { get; init; } = 0.35f;

    /// <summary>In metres from a laser: what travels with the robot within this is named as a part of it.</summary>
    public float MaxBodyRange { get; init; } = 0.6f;

    /// <summary>In metres from a laser: a line that travels with the robot beyond this is named as the floor.</summary>
    public float MinFloorRange { get; init; } = 1.5f;

    /// <summary>In metres: the least length of such a line.</summary>
    public float MinFloorLength { get; init; } = 1f;

    /// <summary>In metres: a keyframe this far from the newest leaves the local map.</summary>
    public double LocalMapRadius { get; init; } = 30;

    /// <summary>In metres: the points of a map that are this near to each other are averaged.</summary>
    public float SurfelSpacing { get; init; } = 0.08f;

    /// <summary>In metres: the spacing of the points that fill the gaps in a wall.</summary>
    public float FillSpacing { get; init; } = 0.1f;

    /// <summary>In metres: the widest gap that is filled.</summary>
    public float MaxFillGap { get; init; } = 2f;

    /// <summary>In metres: a cell of the fine likelihood field.</summary>
    public float FineCell { get; init; } = 0.1f;

    /// <summary>In metres: a cell of the coarse likelihood field.</summary>
    public float CoarseCell { get; init; } = 0.3f;

    /// <summary>In metres: a cell of the grid that tells free space.</summary>
    public float OccupancyCell { get; init; } = 0.15f;

    /// <summary>In metres: in ICP's first iteration, a point this far from its surface counts a quarter.</summary>
    public double FirstKernelScale { get; init; } = 0.2;

    /// <summary>In metres: the same for ICP's last iterations.</summary>
    public double LastKernelScale { get; init; } = 0.07;

    /// <summary>In metres: how far from the likeliest guess each scan is looked for.</summary>
    public double TrackingTranslation { get; init; } = 0.75;

    /// <summary>In radians: the same for its rotation.</summary>
    public double TrackingRotation { get; init; } = 0.35;

    /// <summary>In metres: how far a scan that fits poorly there is looked for, at any heading.</summary>
    public double RecoveryTranslation { get; init; } = 2.4;

    /// <summary>In metres: ICP that starts this near to a pose that it has found would only find it again.</summary>
    public double SameStartTranslation { get; init; } = 0.04;

    /// <summary>In radians: the same for its rotation.</summary>
    public double SameStartRotation { get; init; } = 0.03;

    /// <summary>In metres: a scan that leaves its position a larger sigma confirms no predicted pose.</summary>
    public double ConfirmedSigma { get; init; } = 0.04;

    /// <summary>In metres: the least sigma of a match with the local map.</summary>
    public double TrackingTranslationSigma { get; init; } = 0.005;

    /// <summary>In radians: the same for its rotation.</summary>
    public double TrackingRotationSigma { get; init; } = 0.001;

    /// <summary>In metres: the least sigma of a step whose scan fits nowhere.</summary>
    public double UnmatchedTranslationSigma { get; init; } = 0.3;

    /// <summary>In radians: the same for its rotation.</summary>
    public double UnmatchedRotationSigma { get; init; } = 0.5;

    /// <summary>In metres: a robot whose last step was no longer than this may be reversing now.</summary>
    public double CreepingStep { get; init; } = 0.03;

    /// <summary>In metres: a shorter step says less of which way the robot goes.</summary>
    public double MinDirectionStep { get; init; } = 0.03;

    /// <summary>In metres: the most that one step counts for in the odometry's error, since it may be a jump.</summary>
    public double MaxSlip { get; init; } = 0.15;

    /// <summary>In metres without a match: by then the odometry's direction is believed again.</summary>
    public double OdometryMemory { get; init; } = 0.5;

    /// <summary>In metres: a search window up to this size holds no two places alike, so one scan is enough.</summary>
    public double NarrowTranslation { get; init; } = 0.75;

    /// <summary>In metres: the smallest search window.</summary>
    public double MinWindowTranslation { get; init; } = 0.2;

    /// <summary>In radians: the same for its rotation.</summary>
    public double MinWindowRotation { get; init; } = 0.04;

    /// <summary>In metres: in a smaller window, ICP alone finds the pose.</summary>
    public double IcpOnlyTranslation { get; init; } = 0.3;

    /// <summary>In metres: the least sigma of a match between two visits in a narrow window.</summary>
    public double LocalTranslationSigma { get; init; } = 0.01;

    /// <summary>In radians: the same for its rotation.</summary>
    public double LocalRotationSigma { get; init; } = 0.002;

    /// <summary>In metres: a direction with this nominal sigma is hardly held by the walls.</summary>
    public double WeakTranslationSigma { get; init; } = 0.05;

    /// <summary>In radians: the same for a rotation.</summary>
    public double WeakRotationSigma { get; init; } = 0.05;

    /// <summary>In metres: two poses this near see much the same.</summary>
    public double ClosureRadius { get; init; } = 3;

    /// <summary>In metres: the widest window in which a loop closure is looked for.</summary>
    public double MaxClosureTranslation { get; init; } = 50;

    /// <summary>In metres of travel: a visit is the keyframes this near to its middle one.</summary>
    public double VisitLength { get; init; } = 6;

    /// <summary>In metres of travel: the longest pause between two wide searches for a loop closure.</summary>
    public double MaxClosurePause { get; init; } = 4;

    /// <summary>In metres for each radian: how much further off a keyframe counts for facing another way.</summary>
    public double HeadingCost { get; init; } = 0.7;

    /// <summary>In metres: the spacing of a wide search's points, so that each stands for about as much wall.</summary>
    public float GlobalSpacing { get; init; } = 0.2f;

    /// <summary>In metres: a wide search leaves out the points beyond this, unless most are beyond it.</summary>
    public double MinGlobalRadius { get; init; } = 12;

    /// <summary>In metres: a window up to this size is searched in the fine likelihood field.</summary>
    public double MaxFineTranslation { get; init; } = 2.4;

    /// <summary>In metres: two candidates of a wide search that are this near are one place.</summary>
    public double SamePlaceTranslation { get; init; } = 0.5;

    /// <summary>In radians: the same for their rotation.</summary>
    public double SamePlaceRotation { get; init; } = 0.1;

    /// <summary>In metres: a wide search's match with a larger sigma has found a corridor, and not a place.</summary>
    public double MaxMatchSigma { get; init; } = 0.03;

    /// <summary>In metres: the least sigma that a wide search's match is given.</summary>
    public double GlobalTranslationSigma { get; init; } = 0.04;

    /// <summary>In radians: the same for its rotation.</summary>
    public double GlobalRotationSigma { get; init; } = 0.008;

    /// <summary>In metres: a robot whose position in a saved map has a larger sigma is lost.</summary>
    public double MaxLocalizedSigma { get; init; } = 0.15;

    /// <summary>In metres: an unbroken wall of this length is taken to be the building's.</summary>
    public float MinLastingLength { get; init; } = 3;

    /// <summary>In metres: a wider gap breaks a wall.</summary>
    public float MaxWallGap { get; init; } = 0.17f;

    /// <summary>In metres: so does a higher step. A surface that is seen again within this has not moved.</summary>
    public float WallRoughness { get; init; } = 0.03f;

    /// <summary>In metres: a beam that ends this far behind a lasting wall, in the unknown, has breached it.</summary>
    public float BreachDepthOfWall { get; init; } = 0.4f;

    /// <summary>In metres: the same for any other surface. It is more than a pallet is deep.</summary>
    public float BreachDepthOfStock { get; init; } = 1.6f;

    /// <summary>In metres: a breach up to this width may be a door that was shut.</summary>
    public double DoorWidth { get; init; } = 1.5;

    /// <summary>In metres: the size of a thing that is moved as one, such as a pallet.</summary>
    public double ObjectSize { get; init; } = 1;

    /// <summary>In metres: the sigma of where such a thing is put back.</summary>
    public double StockShiftSigma { get; init; } = 0.125;

    /// <summary>In metres: the same for one that a site's first and latest scans both show.</summary>
    public double RevisitedShiftSigma { get; init; } = 0.1;

    /// <summary>In metres: the sigma of where a map has a piece of a lasting wall.</summary>
    public double LastingShiftSigma { get; init; } = 0.035;

    /// <summary>In metres of travel: by then a robot has other things in view.</summary>
    public double TravelForNewView { get; init; } = 8;

    /// <summary>In metres: up to this size, a window still says something of where the robot is.</summary>
    public double Vicinity { get; init; } = 5;

    /// <summary>In metres of travel: after this, a keyframe counts against the pose anew.</summary>
    public double TravelBetweenContradictions { get; init; } = 1;

    /// <summary>In metres of travel: the pause after a wide search in a map has failed.</summary>
    public double MinMapSearchPause { get; init; } = 0.5;

    /// <summary>In metres of travel: what each failure in a row adds to that pause.</summary>
    public double MapSearchPausePerFailure { get; init; } = 0.1;

    /// <summary>In metres of travel: the longest such pause.</summary>
    public double MaxMapSearchPause { get; init; } = 5;

    /// <summary>In metres and radians: wheels that report less for a step may be hanging in the air.</summary>
    public double MinRollingStep { get; init; } = 0.002;

    /// <summary>In metres: wheels that have stood while the scans moved further say nothing of the motion.</summary>
    public double MaxStall { get; init; } = 0.5;

    /// <summary>In metres: a motion that differs by more from the one before it is a leap.</summary>
    public double LeapTranslation { get; init; } = 0.4;

    /// <summary>In metres: how far off a robot is looked for when there is only a slight sign of a move.</summary>
    public double KidnapCheckRadius { get; init; } = 40;

    /// <summary>In metres: a robot whose wheels alone have added this sigma has driven blind for a while.</summary>
    public double MinBlindSigma { get; init; } = 0.08;

    /// <summary>In metres: a return within this range may be of whoever carries the robot, or covers it.</summary>
    public float CoveredRange { get; init; } = 0.8f;

    /// <summary>In metres: a beam that ends this far behind a wall has gone through it.</summary>
    public float SeenThroughDepth { get; init; } = 0.12f;

    /// <summary>What each metre of range adds to that.</summary>
    public float SeenThroughDepthPerMetre { get; init; } = 0.01f;

    /// <summary>In metres of travel: a robot that nothing shows to have been carried is then believed again.</summary>
    public double TravelUntilStayed { get; init; } = 3;

    /// <summary>In metres of travel: a carried robot that fits nowhere in its map then begins another.</summary>
    public double TravelUntilApart { get; init; } = 20;

    /// <summary>In metres of travel: so does one that fits in several places.</summary>
    public double MaxLostTravel { get; init; } = 60;

    /// <summary>In metres: how far beside the old map the new one is drawn.</summary>
    public double ApartGap { get; init; } = 20;

    /// <summary>In metres: the sigma of its position there.</summary>
    public double ApartSigma { get; init; } = 100;

    /// <summary>In metres: how far off a robot that resumes may seem to be, though it was not moved.</summary>
    public double UnmovedTranslation { get; init; } = 0.25;

    /// <summary>In radians: the same for its rotation.</summary>
    public double UnmovedRotation { get; init; } = 0.1;

    /// <summary>In metres: how far a robot that resumes may be from the pose that its user gives.</summary>
    public double GivenTranslation { get; init; } = 1.5;

    /// <summary>In radians: the same for its rotation.</summary>
    public double GivenRotation { get; init; } = 0.5;

    /// <summary>In metres: the sigma of that pose where the scan adds nothing, as along a bare corridor.</summary>
    public double GivenTranslationSigma { get; init; } = 0.5;

    /// <summary>In radians: the same for its rotation.</summary>
    public double GivenRotationSigma { get; init; } = 0.25;

    /// <summary>In metres: how much a guess's window grows with each metre and radian of motion.</summary>
    public double GuessTranslationDrift { get; init; } = 0.1;

    /// <summary>In radians: the same for its rotation.</summary>
    public double GuessRotationDrift { get; init; } = 0.05;

    /// <summary>In metres: a guess has its rivals looked for at least so far off.</summary>
    public double MinGuessTranslation { get; init; } = 1.5;

    /// <summary>In metres: a guess is given up once its window is wider.</summary>
    public double MaxGuessTranslation { get; init; } = 2.4;
}
