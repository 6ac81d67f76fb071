// Bit tricks for a `Lanes` that is a compiler vector of `Real`.

using Mask = decltype(Lanes{} < Lanes{});

GEOFIK_INLINE Mask sign_bit() { return (Mask)(-Lanes{}); }
GEOFIK_INLINE Lanes magnitude(Lanes x) { return (Lanes)((Mask)x & ~sign_bit()); }
/// x, negated where `sign` is negative.
GEOFIK_INLINE Lanes flipped(Lanes x, Lanes sign) {
  return (Lanes)((Mask)x ^ ((Mask)sign & sign_bit()));
}
GEOFIK_INLINE Lanes keep_if(Mask condition, Lanes x) { return (Lanes)((Mask)x & condition); }
GEOFIK_INLINE Lanes drop_if(Mask condition, Lanes x) { return (Lanes)((Mask)x & ~condition); }

/// NaN where the condition holds. minimum() and maximum() pass over a NaN in their first argument.
GEOFIK_INLINE Lanes void_if(Mask condition, Lanes x) { return (Lanes)((Mask)x | condition); }

GEOFIK_INLINE Lanes load(const Real* source) {
  Lanes x;
  std::memcpy(&x, source, sizeof x);
  return x;
}
GEOFIK_INLINE void store(Real* destination, Lanes x) { std::memcpy(destination, &x, sizeof x); }
