// Cosines and sines, in double precision.

/// Cosine and sine to 3e-16, for angles up to 1e6. The polynomials are Chebyshev fits.
GEOFIK_INLINE Turn turn_of(Lanes angle) {
  const Lanes quarters = rounded(angle * (2 / kPi));
  const Lanes x = (angle - quarters * 1.5707963267341256) - quarters * 6.077100506506192e-11;
  const Lanes z = x * x, z2 = z * z, z4 = z2 * z2;
  const Lanes s = x + (x * z) * ((-0.16666666666666666 + z * 0.008333333333330948) +
                                 z2 * (-0.00019841269836758574 + z * 2.755731610255244e-06) +
                                 z4 * (-2.5051131845003624e-08 + z * 1.5918129294866608e-10));
  const Lanes c = 1.0 + z * ((-0.5 + z * 0.04166666666666664) +
                             z2 * (-0.0013888888888880775 + z * 2.480158729369346e-05) +
                             z4 * ((-2.7557315566341895e-07 + z * 2.0875886738047052e-09) +
                                   z2 * -1.1367998654022494e-11));
  const Lanes quarter = quarters - 4.0 * rounded(quarters * 0.25);  // -2 to 2
  const Lanes quarter_cos = 1.0 - magnitude(quarter);
  const Lanes quarter_sin = quarter * (1.0 + quarter_cos);
  return {c * quarter_cos - s * quarter_sin, s * quarter_cos + c * quarter_sin};
}
