#include "tests/fuzz/command_generator.h"

#include <set>

#include "common/base/text.h"
#include "common/base/words.h"

namespace shoal::fuzz {
namespace {

struct Family {
  Categories category;
  std::string_view key;  // Followed by a digit.
  std::string_view beginning;
};

constexpr auto kFamilies = std::to_array<Family>({
    {acl::kString, "string", "SET string0 10;SET string1 abcabc PX 100"},
    {acl::kBitmap, "string", "SETBIT string0 70 1;SET string1 abc"},
    {acl::kHyperLogLog, "hll", "PFADD hll0 a b c;PFADD hll1 1"},
    {acl::kList, "list", "RPUSH list0 a b c 1 2 3 a;RPUSH list1 3 1 2"},
    {acl::kHash, "hash", "HSET hash0 a 1 b 2 c 3;HSET hash1 a b;HPEXPIRE hash0 100 FIELDS 1 a"},
    {acl::kSet, "set", "SADD set0 a b c 1;SADD set1 1 2 3"},
    {acl::kSortedSet, "zset", "ZADD zset0 1 a 2 b 3 c inf 1;ZADD zset1 0 a 0 b"},
    {acl::kGeo, "geo", "GEOADD geo0 1 1 a 2 2 b 180 85 c;GEOADD geo1 0 0 a"},
    {acl::kStream, "stream",
     "XADD stream0 1 a 1;XADD stream0 2 a 2;XADD stream0 3 b 3;XADD stream0 5 a 4;XGROUP CREATE "
     "stream0 g 0;XREADGROUP GROUP g a COUNT 2 STREAMS stream0 >;XGROUP CREATE stream1 g $ "
     "MKSTREAM"},
    {acl::kPubSub, "string", "HELLO 3;PSUBSCRIBE *;CONFIG SET notify-keyspace-events AKEmn"},
    {acl::kTransaction, "string", "WATCH string0;MULTI;INCR string0;EXEC"},
    {acl::kConnection, "string", "HELLO 3;CLIENT TRACKING ON;GET string0"},
    {acl::kScripting, "string",
     "FUNCTION LOAD \"#!lua name=a\\nredis.register_function('a', function(keys, words) return "
     "redis.call(unpack(words)) end)\";FCALL a 0 SET string0 1"},
});

// In each list of values, a comma parts one from the next.
constexpr std::string_view kSmallNumbers = "0,1,1,2,2,3,5,10,100,-1,-1,-2";
constexpr std::string_view kEdgeNumbers =
    "63,64,127,128,255,4095,4096,32767,65536,-32769,2147483647,2147483648,-2147483648,4294967295,"
    "4294967296,1700000000,1700000000100,281474976710655,281474976710656,9223372036854775,"
    "4611686018427387904,-4611686018427387904,9223372036854775806,9223372036854775807,"
    "-9223372036854775807,-9223372036854775808,18446744073709551615,0.5,-0,1e17,1e308,-1e308,"
    "5e-324,inf,-inf,nan,180,-180,85.05112878,";
constexpr std::string_view kMembers = "a,a,b,c,1,2,3,";
constexpr std::string_view kIds =
    "0,1,2,3,5,1-1,2-*,7-0,-,+,>,>,$,(1,0-18446744073709551615,18446744073709551615,"
    "18446744073709551615-18446744073709551615";
constexpr std::string_view kBounds = "-,+,-inf,+inf,[a,(a,[c,(1,0,1,2,3,-1";

// By the names that the syntax gives to arguments. Any other takes a number.
constexpr auto kValuesByName = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"member,member1,member2,field,element,pivot,value,message,arg", kMembers},
    {"consumer,channel,shardchannel,prefix,function,library,password", "a,a,b"},
    {"id,last-id", kIds},
    {"min,max", kBounds},
    {"group", "g"},
    {"unit", "m,km,mi"},
    {"numkeys,numfields", "1,1,1,2,2"},
    {"db,index1,index2,bit,cursor", "0,0,1"},
    {"protover", "2,3"},
    {"pattern", "*,a*,?,[a-c]*,*[^a],#,string*,hash*->a,nosort"},
    {"type", "u1,i8,u8,i33,u63,i64,string,zset,normal,pubsub"},
    {"name",
     "a,get,maxmemory-policy,list-max-listpack-size,list-compress-depth,set-max-intset-entries,"
     "hash-max-listpack-value,zset-max-listpack-entries,stream-node-max-bytes,slowlog-max-len,"
     "slowlog-log-slower-than,tracking-table-max-keys,lfu-log-factor,latency-monitor-threshold"},
    {"script", "return redis.call(unpack(ARGV)),return {KEYS; ARGV},return redis.pcall('lpop')"},
    {"command", "get,sort,eval,xread,zunionstore,georadius"},
});

const Family* FamilyOf(const Command& command) {
  const auto* family = std::ranges::find_if(
      kFamilies, [&](const Family& any) { return command.categories.HasAny(any.category); });
  return family == kFamilies.end() ? nullptr : family;
}

bool IsOneOf(std::string_view word, std::string_view list) {
  return std::ranges::count(Split(list, ','), word) > 0;
}

std::string OneOf(std::string_view list, Random& random) {
  return std::string(Pick(Split(list, ','), random));
}

std::string AnyValue(Random& random) {
  if (random.OneIn(6))
    return std::string(Pick(std::array{45, 65, 130, 300}, random), random.OneIn(2) ? 'a' : 'b');
  return OneOf(Pick(std::array{kEdgeNumbers, kEdgeNumbers, kSmallNumbers, kIds, kBounds}, random),
               random);
}

// Follows a command's syntax, and makes each of its choices at random.
class SyntaxWalk {
 public:
  SyntaxWalk(const Command& command, Random& random) : family_(FamilyOf(command)), random_(random) {
    for (const std::string_view part : Split(command.name, '|')) words.emplace_back(part);
    AddOneAlternative(command.syntax);
  }

  Texts words;

 private:
  // The parts that the separator makes, outside any brackets.
  static std::vector<std::string_view> SplitOutside(std::string_view syntax, char separator) {
    std::vector<std::string_view> parts;
    int depth = 0;
    size_t start = 0;
    for (size_t i = 0; i < syntax.size(); ++i) {
      if (syntax[i] == '[' || syntax[i] == '<') ++depth;
      if (syntax[i] == ']' || syntax[i] == '>') --depth;
      if (depth > 0 || syntax[i] != separator) continue;
      parts.push_back(syntax.substr(start, i - start));
      start = i + 1;
    }
    parts.push_back(syntax.substr(start));
    return parts;
  }

  void AddOneAlternative(std::string_view syntax) {
    const std::string_view chosen = Pick(SplitOutside(syntax, '|'), random_);
    for (const std::string_view part : SplitOutside(chosen, ' ')) {
      if (part.empty() || part == "...") continue;
      if (!part.starts_with('[') && !part.starts_with('<')) {
        words.push_back(UpperCase(part) == part ? std::string(part) : ValueFor(part));
        continue;
      }
      uint64_t times = part.starts_with('<') || random_.OneIn(3) ? 1 : 0;
      if (part.ends_with("...]")) times *= 1 + random_.Below(3);
      for (; times > 0; --times) AddOneAlternative(part.substr(1, part.size() - 2));
    }
  }

  std::string ValueFor(std::string_view name) {
    if (IsOneOf(name, "key,key1,key2,newkey,source,destination")) {
      const bool fits = family_ != nullptr && !random_.OneIn(10);
      return fmt::format("{}{}", (fits ? *family_ : Pick(kFamilies, random_)).key,
                         random_.OneIn(2) ? 0 : random_.Below(3));
    }
    if (random_.OneIn(6)) return AnyValue(random_);
    if (IsOneOf(name, "start,end,stop") && family_ != nullptr && random_.OneIn(2))
      return OneOf(family_->category == acl::kStream ? kIds : kBounds, random_);
    for (const auto& [names, values] : kValuesByName) {
      if (IsOneOf(name, names)) return OneOf(values, random_);
    }
    return OneOf(random_.OneIn(4) ? kEdgeNumbers : kSmallNumbers, random_);
  }

  const Family* family_;
  Random& random_;
};

}  // namespace

void CommandGenerator::Mutate(std::vector<Texts>& commands, Random& random) const {
  if (commands.empty())
    return commands.push_back(SyntaxWalk(Choose(nullptr, random), random).words);
  const auto any_place = [&] {
    return commands.begin() + static_cast<ptrdiff_t>(random.Below(commands.size()));
  };
  const auto place = any_place();
  switch (random.Below(10)) {
    case 0:
      commands.erase(place);
      break;
    case 1:
      commands.insert(any_place() + 1, Texts(*place));
      break;
    case 2:
    case 3:
      if (place->size() > 1) (*place)[1 + random.Below(place->size() - 1)] = AnyValue(random);
      break;
    default:
      Texts added = SyntaxWalk(Choose(Resolve(*place), random), random).words;
      commands.insert(random.OneIn(2) ? commands.end() : place + 1, std::move(added));
  }
}

Texts CommandGenerator::Words() const {
  std::set<std::string> words;
  for (const auto& command : table_.all()) {
    words.emplace(command->own_name());
    std::string syntax(command->syntax);
    std::erase_if(syntax, [](char letter) { return letter != ' ' && !IsNameLetter(letter); });
    for (const std::string_view word : Split(syntax, ' ')) {
      if (!word.empty() && UpperCase(word) == word) words.emplace(word);
    }
  }
  return {words.begin(), words.end()};
}

std::vector<std::vector<Texts>> CommandGenerator::Beginnings() {
  std::vector<std::vector<Texts>> beginnings;
  for (const Family& family : kFamilies) {
    std::vector<Texts>& commands = beginnings.emplace_back();
    for (const std::string_view line : Split(family.beginning, ';'))
      commands.push_back(*SplitWords(line));
  }
  return beginnings;
}

const Command* CommandGenerator::Resolve(const Texts& command) const {
  const std::vector<std::string_view> words(command.begin(), command.end());
  return words.empty() ? nullptr : table_.Resolve(words);
}

const Command& CommandGenerator::Choose(const Command* neighbour, Random& random) const {
  const Family* family = neighbour != nullptr && !random.OneIn(3) ? FamilyOf(*neighbour) : nullptr;
  while (true) {
    const Command& command = *Pick(table_.all(), random);
    // It takes seconds, and no arguments.
    if (command.name == "pfselftest") continue;
    if (family == nullptr || FamilyOf(command) == family) return command;
  }
}

}  // namespace shoal::fuzz
