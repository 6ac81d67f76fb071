// What a search needs to know of a collision check.
#pragma once

#include "types.hpp"

namespace geofik {

/// Two bodies that touch. The numbers mean something only to the check that gave them.
struct Contact {
  enum class Kind {
    none,
    other,   // nothing more is known
    convex,  // of two convex bodies, which also touch between two near postures in which they do
    tip,     // likewise, and no configuration with the same pose of the tip is free of it
  };
  Kind kind = Kind::none;
  int part = 0, other = 0, item = 0;

  explicit operator bool() const { return kind != Kind::none; }
  bool is_convex_and(const Contact& that) const {
    return kind >= Kind::convex && kind == that.kind && part == that.part && other == that.other &&
           item == that.item;
  }
};

class Obstruction {
 public:
  virtual ~Obstruction() = default;

  /// Writes a contact for each configuration. What stands there before is a likely one, or none.
  virtual void check(const Joints* q, std::size_t count, Contact* contacts) const = 0;

  /// How many configurations are worth checking at once, although the first may settle it.
  virtual std::size_t block_size() const { return 1; }

  /// The widest free stretch of the self-motion that a search may step over, in radians.
  virtual double resolution() const { return 0.002; }

  Contact at(const Joints& q) const {
    Contact contact;
    check(&q, 1, &contact);
    return contact;
  }
};

}  // namespace geofik
