// Finding the places in a circle or a box: GEOSEARCH, and the GEORADIUS commands that it replaced.

#include <algorithm>

#include "node/commands/data_commands.h"
#include "node/commands/places.h"
#include "node/commands/scores.h"
#include "node/engine/command_table.h"

namespace shoal {
namespace {

enum class Dialect : uint8_t { kRadius, kRadiusByMember, kSearch };
using enum Dialect;

struct Search {
  geo::Area area;
  double unit = 1;
  std::optional<Direction> order;  // By distance.
  std::optional<size_t> count;
  bool takes_any = false;  // The first found, rather than the nearest.
  bool with_distance = false;
  bool with_score = false;
  bool with_point = false;
  std::optional<Key> destination;
  bool stores_distance = false;

  size_t extras() const {
    return std::ranges::count(std::array{with_distance, with_score, with_point}, true);
  }
};

class SearchReader {
 public:
  SearchReader(Call& call, const SortedSet& set, Dialect dialect)
      : call_(call), args_(call.args), set_(set), dialect_(dialect) {}

  Search Take(const std::optional<Key>& destination) {
    search_.destination = destination;
    if (dialect_ == kRadius) search_.area.centre = TakePoint(args_);
    if (dialect_ == kRadiusByMember) TakeMember();
    if (dialect_ == kRadiusByMember && set_.empty()) {
      args_.TakeSome(2);  // As in Redis, they go unchecked.
    } else if (dialect_ != kSearch) {
      TakeRadius();
    }
    while (args_.More()) {
      if (!TakeCommonOption() && !(dialect_ == kSearch ? TakeAreaOption() : TakeStoreOption()))
        args_.Reject(errors::kSyntax);
    }
    Check();
    return search_;
  }

 private:
  void TakeMember() {
    const std::optional<double> score = set_.ScoreOf(args_.Take<Bytes>());
    if (!score && !set_.empty()) args_.Reject("ERR could not decode requested zset member");
    search_.area.centre = geo::FromScore(score.value_or(0));
  }

  void TakeRadius() {
    const double radius = args_.TakeDouble("ERR need numeric radius");
    if (radius < 0) args_.Reject("ERR radius cannot be negative");
    search_.unit = TakeUnit(args_);
    search_.area = {search_.area.centre, true, radius * search_.unit, radius * search_.unit};
  }

  void TakeBox() {
    const double width = args_.TakeDouble("ERR need numeric width");
    const double height = args_.TakeDouble("ERR need numeric height");
    if (width < 0 || height < 0) args_.Reject("ERR height or width cannot be negative");
    search_.unit = TakeUnit(args_);
    search_.area = {search_.area.centre, false, width * search_.unit / 2,
                    height * search_.unit / 2};
  }

  bool TakeCommonOption() {
    if (args_.TakeIf("ASC")) {
      search_.order = Direction::kForward;
    } else if (args_.TakeIf("DESC")) {
      search_.order = Direction::kBackward;
    } else if (args_.TakeIfWithValue("COUNT")) {
      search_.count = args_.TakeAtLeast(1, errors::kNotInteger, "ERR COUNT must be > 0");
    } else {
      return args_.TakeFlag({{"WITHDIST", search_.with_distance},
                             {"WITHHASH", search_.with_score},
                             {"WITHCOORD", search_.with_point},
                             {"ANY", search_.takes_any}});
    }
    return true;
  }

  bool TakeStoreOption() {
    if (!call_.command.writes()) return false;
    search_.stores_distance = args_.TakeIfWithValue("STOREDIST");
    if (!search_.stores_distance && !args_.TakeIfWithValue("STORE")) return false;
    search_.destination = args_.Take<Key>();
    return true;
  }

  // An option may be repeated, but not mixed with its alternative.
  bool TakeChoice(std::string_view& chosen, std::string_view word, size_t values) {
    if (args_.remaining() <= values || (!chosen.empty() && chosen != word) || !args_.TakeIf(word))
      return false;
    chosen = word;
    return true;
  }

  bool TakeAreaOption() {
    if (TakeChoice(centre_, "FROMMEMBER", 1)) {
      TakeMember();
    } else if (TakeChoice(centre_, "FROMLONLAT", 2)) {
      search_.area.centre = TakePoint(args_);
    } else if (TakeChoice(shape_, "BYRADIUS", 2)) {
      TakeRadius();
    } else if (TakeChoice(shape_, "BYBOX", 3)) {
      TakeBox();
    } else {
      return search_.destination && args_.TakeFlag({{"STOREDIST", search_.stores_distance}});
    }
    return true;
  }

  void Check() {
    if (search_.destination && search_.extras() > 0) {
      args_.Reject(
          fmt::format("ERR {} is not compatible with WITHDIST, WITHHASH and WITHCOORD options",
                      dialect_ == kSearch ? "GEOSEARCHSTORE" : "STORE option in GEORADIUS"));
    }
    if (dialect_ == kSearch && (centre_.empty() || shape_.empty())) {
      args_.Reject(fmt::format("ERR exactly one of {} can be specified for {}",
                               centre_.empty() ? "FROMMEMBER or FROMLONLAT" : "BYRADIUS and BYBOX",
                               args_.all()[0]));
    }
    if (search_.takes_any && !search_.count)
      args_.Reject("ERR the ANY argument requires COUNT argument");
    if (search_.count && !search_.takes_any && !search_.order) search_.order = Direction::kForward;
  }

  Call& call_;
  ArgumentCursor& args_;
  const SortedSet& set_;
  Dialect dialect_;
  Search search_;
  std::string_view centre_;
  std::string_view shape_;
};

struct Place {
  std::string member;
  double score;
  double distance;  // In the search's unit.
};

std::vector<Place> FindPlaces(const SortedSet& set, const Search& search) {
  constexpr size_t kBatch = 256;
  const size_t count = search.count.value_or(SIZE_MAX);
  const size_t enough = search.takes_any ? count : SIZE_MAX;
  std::vector<Place> places;
  for (const auto [first, end] : search.area.Cover()) {
    const size_t end_rank = set.CountBelow(end, false);
    for (size_t rank = set.CountBelow(first, false); rank < end_rank && places.size() < enough;
         rank += kBatch) {
      set.Visit(rank, std::min(kBatch, end_rank - rank), Direction::kForward,
                [&](Bytes member, double score) {
                  const auto distance = search.area.DistanceIfInside(geo::FromScore(score));
                  if (distance && places.size() < enough)
                    places.push_back({std::string(member), score, *distance / search.unit});
                });
    }
  }
  if (search.order == Direction::kForward)
    std::ranges::stable_sort(places, std::less(), &Place::distance);
  if (search.order == Direction::kBackward)
    std::ranges::stable_sort(places, std::greater(), &Place::distance);
  places.resize(std::min(places.size(), count));
  return places;
}

void WritePlaces(resp::ReplyWriter& reply, const Search& search, const std::vector<Place>& places) {
  reply.Array(places.size());
  for (const Place& place : places) {
    if (search.extras() > 0) reply.Array(1 + search.extras());
    reply.Bulk(place.member);
    if (search.with_distance) WriteDistance(reply, place.distance);
    if (search.with_score) reply.Integer(static_cast<int64_t>(place.score));
    if (search.with_point) WritePoint(reply, geo::FromScore(place.score));
  }
}

template <Dialect Which>
void SearchPlaces(Call& call) {
  const bool stores = Which == kSearch && call.command.writes();
  const auto destination = stores ? std::optional(call.args.Take<Key>()) : std::nullopt;
  const auto& set = Read<SortedSet>(call, call.args.Take<Key>());
  const Search search = SearchReader(call, set, Which).Take(destination);
  if (call.RejectBadArguments()) return;

  const std::vector<Place> places = FindPlaces(set, search);
  if (!search.destination) return WritePlaces(call.reply, search, places);

  // Another server might break ties or round differently, so the effect spells the result out.
  SortedSet result;
  call.ReplaceEffect("DEL", *search.destination);
  for (const Place& place : places) {
    const double score = search.stores_distance ? place.distance : place.score;
    result.Put(place.member, score, call.limits().sorted_set);
    call.ReplaceEffect("ZADD", *search.destination, FormatDouble(score), place.member);
  }
  StoreResult(call, *search.destination, std::move(result),
              {event::kSortedSet, stores ? "geosearchstore" : "georadiusstore"});
}

// The last STORE or STOREDIST counts.
template <size_t FirstOption, bool OfDistances>
size_t LocateDestination(resp::Arguments request) {
  size_t position = 0;
  for (size_t i = FirstOption; i + 1 < request.size(); ++i) {
    const bool of_distances = EqualsIgnoringCase(request[i], "STOREDIST");
    if (!of_distances && !EqualsIgnoringCase(request[i], "STORE")) continue;
    ++i;
    position = of_distances == OfDistances ? i : 0;
  }
  return position;
}

template <int FirstOption>
constexpr KeySpecs kRadiusKeys =
    Keys({key::kReturned, 1},
         {key::kReplaced, FirstOption, 0, 1, KeySpec::Form::kAfterKeyword, "STORE", 0,
          LocateDestination<FirstOption, false>},
         {key::kReplaced, FirstOption, 0, 1, KeySpec::Form::kAfterKeyword, "STOREDIST", 0,
          LocateDestination<FirstOption, true>});

}  // namespace

void AddPlaceSearchCommands(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kRead = OneKey(key::kReturned);
  table.Add({
      {"geosearch", SearchPlaces<kSearch>, -7, kReadOnly, acl::kGeo, kRead,
       "key <FROMMEMBER member | FROMLONLAT longitude latitude> <BYRADIUS radius unit | BYBOX "
       "width height unit> [ASC | DESC] [COUNT count [ANY]] [WITHCOORD] [WITHDIST] [WITHHASH]",
       "Finds the places in a circle or a box."},
      {"geosearchstore", SearchPlaces<kSearch>, -8, kGrows, acl::kGeo,
       TwoKeys(key::kReplaced, key::kReturned),
       "destination source <FROMMEMBER member | FROMLONLAT longitude latitude> <BYRADIUS radius "
       "unit | BYBOX width height unit> [ASC | DESC] [COUNT count [ANY]] [STOREDIST]",
       "Stores what GEOSEARCH gives."},
      {"georadius", SearchPlaces<kRadius>, -6, kGrows, acl::kGeo, kRadiusKeys<6>,
       "key longitude latitude radius unit [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] "
       "[ASC | DESC] [STORE key | STOREDIST key]",
       "Finds the places in a circle about a point."},
      {"georadius_ro", SearchPlaces<kRadius>, -6, kReadOnly, acl::kGeo, kRead,
       "key longitude latitude radius unit [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] "
       "[ASC | DESC]",
       "GEORADIUS that cannot store."},
      {"georadiusbymember", SearchPlaces<kRadiusByMember>, -5, kGrows, acl::kGeo, kRadiusKeys<5>,
       "key member radius unit [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] [ASC | DESC] "
       "[STORE key | STOREDIST key]",
       "Finds the places in a circle about one of them."},
      {"georadiusbymember_ro", SearchPlaces<kRadiusByMember>, -5, kReadOnly, acl::kGeo, kRead,
       "key member radius unit [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] [ASC | DESC]",
       "GEORADIUSBYMEMBER that cannot store."},
  });
}

}  // namespace shoal
