// The categories by which ACL rules name many commands at once.
#pragma once

#include <array>
#include <string_view>

#include "common/base/flag_set.h"
#include "common/base/text.h"

namespace shoal::acl {

using Categories = FlagSet<struct CategoryTag>;

inline constexpr auto kKeyspace = Categories::Bit(0);
inline constexpr auto kRead = Categories::Bit(1);
inline constexpr auto kWrite = Categories::Bit(2);
inline constexpr auto kSet = Categories::Bit(3);
inline constexpr auto kSortedSet = Categories::Bit(4);
inline constexpr auto kList = Categories::Bit(5);
inline constexpr auto kHash = Categories::Bit(6);
inline constexpr auto kString = Categories::Bit(7);
inline constexpr auto kBitmap = Categories::Bit(8);
inline constexpr auto kHyperLogLog = Categories::Bit(9);
inline constexpr auto kGeo = Categories::Bit(10);
inline constexpr auto kStream = Categories::Bit(11);
inline constexpr auto kPubSub = Categories::Bit(12);
inline constexpr auto kAdmin = Categories::Bit(13);
inline constexpr auto kFast = Categories::Bit(14);
inline constexpr auto kSlow = Categories::Bit(15);
inline constexpr auto kBlocking = Categories::Bit(16);
inline constexpr auto kDangerous = Categories::Bit(17);
inline constexpr auto kConnection = Categories::Bit(18);
inline constexpr auto kTransaction = Categories::Bit(19);
inline constexpr auto kScripting = Categories::Bit(20);

struct NamedCategory {
  Categories flag;
  std::string_view name;
};

// In the order in which Redis lists them.
inline constexpr auto kCategoryNames = std::to_array<NamedCategory>({
    {kKeyspace, "@keyspace"},
    {kRead, "@read"},
    {kWrite, "@write"},
    {kSet, "@set"},
    {kSortedSet, "@sortedset"},
    {kList, "@list"},
    {kHash, "@hash"},
    {kString, "@string"},
    {kBitmap, "@bitmap"},
    {kHyperLogLog, "@hyperloglog"},
    {kGeo, "@geo"},
    {kStream, "@stream"},
    {kPubSub, "@pubsub"},
    {kAdmin, "@admin"},
    {kFast, "@fast"},
    {kSlow, "@slow"},
    {kBlocking, "@blocking"},
    {kDangerous, "@dangerous"},
    {kConnection, "@connection"},
    {kTransaction, "@transaction"},
    {kScripting, "@scripting"},
});

// By its name without the '@', in any letter case. Empty if there is none.
constexpr Categories CategoryNamed(std::string_view wanted) {
  for (const auto& [category, name] : kCategoryNames) {
    if (EqualsIgnoringCase(name.substr(1), wanted)) return category;
  }
  return {};
}

}  // namespace shoal::acl
