#include "node/redis_only_types.h"

#include <algorithm>
#include <initializer_list>

#include "common/base/text.h"
#include "common/net/address.h"

namespace shoal {
namespace {

using namespace config;

SettingType Only(SettingType type, std::string description, bool (*is_valid)(Words)) {
  return Checked(std::move(type), std::move(description), [is_valid](Words words) {
    return is_valid(words) ? Status() : Fail("{} is not valid", Quoted(Join(words, " ")));
  });
}

bool AreAmong(Words words, std::initializer_list<std::string_view> names) {
  return std::ranges::all_of(words, [&](const std::string& word) {
    return std::ranges::count(names, LowerCase(word)) > 0;
  });
}

}  // namespace

SettingType OomScores() {
  return Only(WordList(), "three integers, -2000 to 2000", [](Words words) {
    return words.size() == 3 && std::ranges::all_of(words, [](const std::string& word) {
             return static_cast<bool>(ParseIntegerIn(word, {-2000, 2000}));
           });
  });
}

SettingType TlsVersions() {
  return Only(WordList(), "any of TLSv1, TLSv1.1, TLSv1.2 and TLSv1.3", [](Words words) {
    return AreAmong(words, {"tlsv1", "tlsv1.1", "tlsv1.2", "tlsv1.3"});
  });
}

}  // namespace shoal
