#include "node/cluster/ledger_codec.h"

#include "common/base/little_endian.h"
#include "node/cluster/bus_codec.h"
#include "proto/topology.pb.h"

namespace shoal::cluster {
namespace {

constexpr size_t kRangeSize = 4;
constexpr size_t kJobLimit = Ledger::kRunningJobLimit + Ledger::kEndedJobLimit;

std::optional<SlotMap> DecodeReleases(const wire::Ledger& message) {
  std::vector<SlotMap::Run> runs;
  int64_t next = 0;
  const auto fill_up_to = [&](int64_t end) {
    if (const auto gap = SlotRange::FromNumbers(next, end - 1)) runs.push_back({*gap, {}});
  };
  for (const wire::Ledger::Release& release : message.releases()) {
    const auto ranges = DecodeSlots(release.slots());
    const auto shard = ShardId::FromBytes(release.shard());
    if (!ranges || ranges->size() != 1 || std::cmp_less(ranges->front().first.number(), next) ||
        !shard || release.version() > kCounterLimit)
      return std::nullopt;
    fill_up_to(ranges->front().first.number());
    runs.push_back({ranges->front(), {Epoch{release.version()}, shard}});
    next = ranges->front().last.number() + 1;
  }
  fill_up_to(kSlotCount);
  return SlotMap(runs);
}

std::optional<Job> DecodeJob(const wire::Ledger::Job& message) {
  const auto target = ShardId::FromBytes(message.target());
  auto slots = DecodeSlots(message.slots());
  auto released = DecodeSlots(message.released());
  if (!target || !slots || !released || !wire::Ledger::Job::State_IsValid(message.state()) ||
      message.label().size() > Job::kLongestLabel ||
      message.failure().size() > Job::kLongestFailure)
    return std::nullopt;
  return Job{JobId{message.id()},
             message.label(),
             *target,
             std::move(*slots),
             std::move(*released),
             message.max_bytes_per_second(),
             static_cast<Job::State>(message.state()),
             message.failure()};
}

}  // namespace

std::string EncodeSlots(std::span<const SlotRange> ranges) {
  std::string bytes;
  for (const auto [first, last] : ranges)
    AppendUint32(bytes, first.number() | (uint32_t{last.number()} << 16));
  return bytes;
}

std::optional<std::vector<SlotRange>> DecodeSlots(std::string_view bytes) {
  std::vector<SlotRange> ranges;
  for (; bytes.size() >= kRangeSize; bytes.remove_prefix(kRangeSize)) {
    const uint32_t both = ReadUint32(bytes);
    const auto range = SlotRange::FromNumbers(both & UINT16_MAX, both >> 16);
    if (!range || (!ranges.empty() && range->first <= ranges.back().last)) return std::nullopt;
    ranges.push_back(*range);
  }
  return bytes.empty() ? std::optional(std::move(ranges)) : std::nullopt;
}

std::string EncodeLedger(const Ledger& ledger) {
  if (ledger.revision == 0) return "";
  wire::Ledger message;
  message.set_revision(ledger.revision);
  for (const auto& [range, claim] : ledger.releases.runs()) {
    if (!claim.shard) continue;
    wire::Ledger::Release& release = *message.add_releases();
    release.set_slots(EncodeSlots({&range, 1}));
    release.set_version(Number(claim.version));
    release.set_shard(claim.shard->bytes());
  }
  for (const auto& [slot, opening] : ledger.openings) {
    wire::Ledger::Opening& encoded = *message.add_openings();
    encoded.set_slot(slot.number());
    encoded.set_state(static_cast<wire::Ledger::Opening::State>(opening.state));
    encoded.set_shard(opening.other.bytes());
  }
  for (const Job& job : ledger.jobs) {
    wire::Ledger::Job& encoded = *message.add_jobs();
    encoded.set_id(static_cast<uint64_t>(job.id));
    encoded.set_label(job.label);
    encoded.set_target(job.target.bytes());
    encoded.set_slots(EncodeSlots(job.slots));
    encoded.set_released(EncodeSlots(job.released));
    encoded.set_max_bytes_per_second(job.bytes_per_second);
    encoded.set_state(static_cast<wire::Ledger::Job::State>(job.state));
    encoded.set_failure(job.failure);
  }
  return message.SerializeAsString();
}

std::optional<Ledger> DecodeLedger(const std::string& bytes) {
  if (bytes.empty()) return Ledger();
  wire::Ledger message;
  if (!HasFewEntries(bytes) || !message.ParseFromString(bytes) || message.revision() == 0 ||
      message.revision() > kCounterLimit || std::cmp_greater(message.jobs_size(), kJobLimit))
    return std::nullopt;
  std::optional<SlotMap> releases = DecodeReleases(message);
  if (!releases) return std::nullopt;

  Ledger ledger{message.revision(), std::move(*releases)};
  for (const wire::Ledger::Opening& opening : message.openings()) {
    const auto slot = Slot::FromNumber(opening.slot());
    const auto other = ShardId::FromBytes(opening.shard());
    if (!slot || !other || !wire::Ledger::Opening::State_IsValid(opening.state()))
      return std::nullopt;
    ledger.openings[*slot] = {static_cast<Opening::State>(opening.state()), *other};
  }
  for (const wire::Ledger::Job& encoded : message.jobs()) {
    std::optional<Job> job = DecodeJob(encoded);
    if (!job || ledger.Find(job->id) != nullptr) return std::nullopt;
    ledger.jobs.push_back(std::move(*job));
  }
  return ledger;
}

}  // namespace shoal::cluster
