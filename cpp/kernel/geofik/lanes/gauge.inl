// A gauge along the self-motion. It needs no angles, and has no sharp turn at a flat shoulder.

struct Reading {
  Lanes value;
  Lanes facing;  // of axis 4, along the gauge's direction
};

GEOFIK_INLINE Reading read_gauge(const LockGauge& gauge, const Wrist& wrist) {
  // The chain is walked in a frame whose x is the direction, and the other two are left unused.
  const Lanes zero = {};
  const Frame flange = {{splat(gauge.direction[0]), zero, zero},
                        {splat(gauge.direction[1]), zero, zero},
                        {splat(gauge.direction[2]), zero, zero},
                        {zero, zero, zero}};
  const Axes axes = axes_of(flange, wrist);
  return {splat(gauge.x3) * axes.x3.x + splat(gauge.z4) * axes.z4.x + splat(gauge.z3) * axes.z3.x -
              splat(gauge.level),
          axes.z4.x};
}
