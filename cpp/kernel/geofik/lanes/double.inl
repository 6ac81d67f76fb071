// The constants that depend on the precision, for doubles.

using Real = double;
constexpr bool kIsExact = true;

/// Adding this leaves no bits for a fraction: 1.5 * 2^52.
constexpr Real kWholeShift = 6755399441055744.0;
/// Keeps a direction defined when both its components vanish.
constexpr Real kNudge = 1e-100;
/// The round-off in a sampled angle that a search has to allow for.
constexpr Real kNoise = 0;
/// 2 atan(t) / t by falling powers of t^2, for |t| up to tan(pi / 8). A Chebyshev fit, to 2e-15.
constexpr Real kArctangent[] = {0.04550105398672334,
                                -0.08966669244545772,
                                0.11472664331815286,
                                -0.13299227390583338,
                                0.153821103167863,
                                -0.18181705114352098,
                                0.22222219273068722,
                                -0.2857142853219324,
                                0.39999999999796814,
                                -0.666666666666665,
                                2};
