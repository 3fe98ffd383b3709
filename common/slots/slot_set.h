// A set of slots, which people and the wire see as ranges.
#pragma once

#include <bitset>
#include <span>
#include <string>
#include <vector>

#include "common/base/function_ref.h"
#include "common/slots/slot.h"

namespace shoal {

class SlotSet {
 public:
  SlotSet() = default;
  explicit SlotSet(SlotRange range) { Add(range); }
  explicit SlotSet(std::span<const SlotRange> ranges);

  static SlotSet All() { return ~SlotSet(); }

  void Add(Slot slot) { bits_[slot.number()] = true; }
  void Add(SlotRange range);
  void Remove(Slot slot) { bits_[slot.number()] = false; }

  bool Contains(Slot slot) const { return bits_[slot.number()]; }
  size_t size() const { return bits_.count(); }
  bool empty() const { return bits_.none(); }
  std::optional<Slot> First() const;
  // In ascending order.
  void ForEach(FunctionRef<void(Slot)> visit) const;

  // Ascending, and as few as possible.
  std::vector<SlotRange> Ranges() const;
  // "0-99,105".
  std::string ToString() const;

  SlotSet operator|(const SlotSet& other) const { return SlotSet(bits_ | other.bits_); }
  SlotSet operator&(const SlotSet& other) const { return SlotSet(bits_ & other.bits_); }
  SlotSet operator-(const SlotSet& other) const { return SlotSet(bits_ & ~other.bits_); }
  SlotSet operator~() const { return SlotSet(~bits_); }
  bool operator==(const SlotSet&) const = default;

 private:
  explicit SlotSet(const std::bitset<kSlotCount>& bits) : bits_(bits) {}

  std::bitset<kSlotCount> bits_;
};

// "0-99", or "105" for a range of one.
std::string ToString(SlotRange range);

}  // namespace shoal
