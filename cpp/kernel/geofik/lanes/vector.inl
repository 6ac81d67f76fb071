// Bit tricks for a `Lanes` that is a compiler vector of doubles.

using Mask = decltype(Lanes{} < Lanes{});

GEOFIK_INLINE Mask sign_bit() { return (Mask)(-Lanes{}); }
GEOFIK_INLINE Lanes magnitude(Lanes x) { return (Lanes)((Mask)x & ~sign_bit()); }
/// x, negated where `sign` is negative.
GEOFIK_INLINE Lanes flipped(Lanes x, Lanes sign) {
  return (Lanes)((Mask)x ^ ((Mask)sign & sign_bit()));
}
GEOFIK_INLINE Lanes keep_if(Mask condition, Lanes x) { return (Lanes)((Mask)x & condition); }
GEOFIK_INLINE Lanes drop_if(Mask condition, Lanes x) { return (Lanes)((Mask)x & ~condition); }

GEOFIK_INLINE Lanes load(const double* source) {
  Lanes x;
  std::memcpy(&x, source, sizeof x);
  return x;
}
GEOFIK_INLINE void store(double* destination, Lanes x) { std::memcpy(destination, &x, sizeof x); }
