// Places on the earth, kept in a sorted set. Searching for them is in place_search.cpp.

#include "node/commands/places.h"

#include "node/commands/data_commands.h"
#include "node/commands/scores.h"
#include "node/engine/command_table.h"

namespace shoal {
namespace {

void AddPlaces(Call& call) {
  ArgumentCursor& args = call.args;
  const auto key = args.Take<Key>();
  AddOptions options;
  while (args.TakeFlag(
      {{"NX", options.only_new}, {"XX", options.only_existing}, {"CH", options.counts_changes}}))
    continue;
  if (args.remaining() == 0 || args.remaining() % 3 != 0 ||
      (options.only_new && options.only_existing))
    args.Reject(errors::kSyntax);
  std::vector<std::pair<geo::Point, Bytes>> places;
  while (args.More()) {
    const geo::Point point = TakePoint(args);
    places.emplace_back(point, args.Take<Bytes>());
  }
  Editor<SortedSet> set(call, key);
  if (call.RejectBadArguments()) return;

  ScoreSetter setter(call, set, options);
  for (const auto& [point, member] : places) setter.Put(member, geo::ToScore(point));
  setter.Finish();
}

template <bool AsGeohash>
void Locate(Call& call) {
  const auto& set = Read<SortedSet>(call, call.args.Take<Key>());
  if (call.RejectBadArguments()) return;

  call.reply.Array(call.args.remaining());
  for (const Bytes member : call.args.TakeRest()) {
    if (const std::optional<double> score = set.ScoreOf(member)) {
      const geo::Point point = geo::FromScore(*score);
      AsGeohash ? call.reply.Bulk(geo::ToGeohash(point)) : WritePoint(call.reply, point);
    } else {
      AsGeohash ? call.reply.Null() : call.reply.NullArray();
    }
  }
}

void Distance(Call& call) {
  const auto [key, first, second] = call.args.Take<Key, Bytes, Bytes>();
  if (call.args.remaining() > 1) call.args.Reject(errors::kSyntax);
  const double unit = call.args.More() ? TakeUnit(call.args) : 1;
  const auto& set = Read<SortedSet>(call, key);
  if (call.RejectBadArguments()) return;

  const std::optional<double> from = set.ScoreOf(first);
  const std::optional<double> to = set.ScoreOf(second);
  if (!from || !to) return call.reply.Null();
  WriteDistance(call.reply, geo::Distance(geo::FromScore(*from), geo::FromScore(*to)) / unit);
}

}  // namespace

void AddPlaceCommands(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kRead = OneKey(key::kReturned);
  table.Add({
      {"geoadd", AddPlaces, -5, kGrows, acl::kGeo, OneKey(key::kUpdated),
       "key [NX | XX] [CH] longitude latitude member [longitude latitude member ...]",
       "Adds places, or moves them."},
      {"geopos", Locate<false>, -2, kReadOnly, acl::kGeo, kRead, "key [member [member ...]]",
       "Gives the longitude and latitude of places."},
      {"geohash", Locate<true>, -2, kReadOnly, acl::kGeo, kRead, "key [member [member ...]]",
       "Gives the geohashes of places."},
      {"geodist", Distance, -4, kReadOnly, acl::kGeo, kRead,
       "key member1 member2 [M | KM | FT | MI]", "Gives the distance between two places."},
  });
}

}  // namespace shoal
