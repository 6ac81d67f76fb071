// What double.inl has, for floats. A vector of floats takes no double as an operand, so the arm's
// constants are rounded here too.

using Real = float;
constexpr bool kIsExact = false;

constexpr Real kWholeShift = 12582912;
constexpr Real kNudge = 1e-15;
constexpr Real kNoise = 2e-5;
constexpr Real kArctangent[] = {-0.21536172, 0.39155042, -0.66627753, 1.99999509};  // to 3e-7

constexpr Real kPi = geofik::kPi, kTurn = geofik::kTurn, kInfinity = geofik::kInfinity;
constexpr Real kD1 = geofik::kD1, kD3 = geofik::kD3, kA4 = geofik::kA4, kD5 = geofik::kD5,
               kA7 = geofik::kA7;
constexpr Real kStretchedCos = geofik::kStretchedCos, kStretchedSin = geofik::kStretchedSin;
constexpr Real kOffsetCos = geofik::kOffsetCos, kOffsetSin = geofik::kOffsetSin;
