#include "node/admin/memory_reports.h"

#include <unistd.h>
#include <algorithm>

#include "common/base/files.h"
#include "common/base/numbers.h"
#include "common/base/text.h"
#include "node/keyspace/weight.h"
#include "node/values/errors.h"

namespace shoal {
namespace {

using enum MemoryLimit::Overhead;

constexpr Milliseconds kPeakSamplePause{250};

uint64_t ResidentBytes() {
  const auto sizes = ReadFile("/proc/self/statm", 1024);
  if (!sizes) return 0;
  const std::vector<std::string_view> pages = Split(*sizes, ' ');
  return pages.size() < 2 ? 0 : ParseDigits<uint64_t>(pages[1]).value_or(0) * getpagesize();
}

uint64_t Excess(uint64_t whole, uint64_t part) { return whole - std::min(part, whole); }
double Ratio(uint64_t top, uint64_t bottom) {
  return static_cast<double>(top) / static_cast<double>(std::max<uint64_t>(bottom, 1));
}
uint64_t DeadlineBytesOf(const KeyStore& store) {
  return store.deadlines().allocated_bytes() + store.field_deadlines().allocated_bytes();
}

void GiveUsage(Call& call) {
  const auto key = call.args.Take<Key>();
  size_t samples = 5;
  while (call.args.TakeIfWithValue("SAMPLES"))
    samples = call.args.TakeAtLeast(0, errors::kNotInteger, errors::kSyntax);
  call.args.ExpectEnd();
  if (call.RejectBadArguments()) return;

  const Entry* entry = call.db.Peek(key);
  entry != nullptr ? call.reply.Count(MeasureEntry(*entry, samples)) : call.reply.Null();
}

void Purge(Call& call) {
  ReturnFreePages();
  call.reply.Ok();
}

void GiveAllocatorReport(Call& call) { call.reply.Verbatim(AllocatorReport()); }

}  // namespace

// In bytes.
struct MemoryReports::Figures {
  HeapSizes heap;
  uint64_t resident = 0;  // As the kernel counts it, so with the program and its libraries.
  uint64_t overhead = 0;  // All that is allocated but for keys and values.
  uint64_t keys = 0;

  uint64_t dataset() const { return heap.allocated - overhead; }
};

MemoryReports::MemoryReports(net::EventLoop& loop, Engine& engine, Keyspace& keyspace,
                             Defragmenter& defragmenter)
    : keyspace_(keyspace), memory_(keyspace.memory()), defragmenter_(defragmenter) {
  loop.Repeat([this] {
    memory_.Measure();
    return kPeakSamplePause;
  });
  Info& info = engine.info();
  info.Add(Info::Section::kMemory, [this](InfoFields& fields) { Describe(fields); });
  info.Add(Info::Section::kStats, [this](InfoFields& fields) { DescribeDefragmentation(fields); });
  info.OnReset([this] {
    memory_.ResetPeak();
    keyspace_.reclaimer().ResetStatistics();
    defragmenter_.statistics() = {};
  });

  constexpr std::string_view kOfEachShard =
      "nondeterministic_output request_policy:all_shards response_policy:special";
  engine.commands().Add({
      Container("memory", "Shows how memory is used."),
      {"memory|usage", GiveUsage, -3, flag::kReadOnly, acl::kImplied, OneKey(key::kReadOnly, 2),
       "key [SAMPLES count]",
       "Gives the bytes that a key takes; of a large one an estimate, unless SAMPLES is 0."},
      {"memory|stats",
       With<&MemoryReports::GiveStatistics>(*this),
       2,
       {},
       acl::kImplied,
       kNoKeys,
       "",
       "Tells what the memory is used for.",
       kOfEachShard},
      {"memory|doctor",
       With<&MemoryReports::GiveAdvice>(*this),
       2,
       {},
       acl::kImplied,
       kNoKeys,
       "",
       "Names what wastes memory, and what to do about it.",
       kOfEachShard},
      {"memory|purge",
       Purge,
       2,
       {},
       acl::kImplied,
       kNoKeys,
       "",
       "Returns the free pages to the system now.",
       tip::kOnAllShards},
      {"memory|malloc-stats",
       GiveAllocatorReport,
       2,
       {},
       acl::kImplied,
       kNoKeys,
       "",
       "Gives the allocator's own report.",
       kOfEachShard},
      Help("memory|help"),
  });
}

void MemoryReports::NoteStart() {
  memory_.set_bytes_at_start(Excess(memory_.Measure().allocated, CountOverhead()));
}

MemoryReports::Figures MemoryReports::Measure() const {
  const HeapSizes heap = memory_.Measure();
  return {heap, ResidentBytes(),
          std::min(memory_.bytes_at_start() + CountOverhead(), heap.allocated),
          keyspace_.key_count()};
}

uint64_t MemoryReports::CountOverhead() const {
  uint64_t bytes = memory_.CountExempt() + memory_.BytesOf(kClients) + memory_.BytesOf(kScripts) +
                   memory_.BytesOf(kBacklog);
  for (DatabaseIndex index = 0; index < keyspace_.database_count(); ++index) {
    const KeyStore& store = keyspace_[index].store();
    bytes += store.allocated_bytes() + DeadlineBytesOf(store);
  }
  return bytes;
}

void MemoryReports::Describe(InfoFields& fields) const {
  const Figures now = Measure();
  const auto [allocated, active, held] = now.heap;
  const auto add_size = [&](std::string_view name, uint64_t bytes) {
    fields.Add(name, bytes);
    fields.Add(fmt::format("{}_human", name), FormatByteCount(bytes));
  };
  const auto add_excess = [&](std::string_view name, uint64_t whole, uint64_t part) {
    fields.Add(fmt::format("{}_ratio", name), fmt::format("{:.2f}", Ratio(whole, part)));
    fields.Add(fmt::format("{}_bytes", name), static_cast<int64_t>(whole - part));
  };

  add_size("used_memory", allocated);
  add_size("used_memory_rss", now.resident);
  add_size("used_memory_peak", memory_.peak());
  fields.Add("used_memory_peak_perc",
             fmt::format("{:.2f}%", 100 * Ratio(allocated, memory_.peak())));
  fields.Add("used_memory_overhead", now.overhead);
  fields.Add("used_memory_startup", memory_.bytes_at_start());
  fields.Add("used_memory_dataset", now.dataset());
  fields.Add("used_memory_dataset_perc",
             fmt::format("{:.2f}%",
                         100 * Ratio(now.dataset(), Excess(allocated, memory_.bytes_at_start()))));
  fields.Add("allocator_allocated", allocated);
  fields.Add("allocator_active", active);
  fields.Add("allocator_resident", held);
  add_size("total_system_memory", static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * getpagesize());
  add_size("maxmemory", memory_.limit());
  fields.Add("maxmemory_policy", keyspace_.memory_settings().policy_name());
  add_excess("allocator_frag", active, allocated);
  add_excess("allocator_rss", held, active);
  add_excess("rss_overhead", now.resident, held);
  add_excess("mem_fragmentation", now.resident, allocated);
  fields.Add("mem_not_counted_for_evict", memory_.CountExempt());
  fields.Add("mem_replication_backlog", memory_.BytesOf(kBacklog));
  fields.Add("mem_total_replication_buffers",
             memory_.BytesOf(kBacklog) + memory_.BytesOf(kReplicas));
  fields.Add("mem_clients_slaves", memory_.BytesOf(kReplicas));
  fields.Add("mem_clients_normal", memory_.BytesOf(kClients));
  fields.Add("mem_aof_buffer", memory_.BytesOf(kAofBuffer));
  fields.Add("mem_snapshot_buffers", memory_.BytesOf(kSnapshots));
  fields.Add("mem_allocator", AllocatorName());
  fields.Add("active_defrag_running", defragmenter_.effort());
  fields.Add("lazyfree_pending_objects", keyspace_.reclaimer().counts().pending_keys);
  fields.Add("lazyfreed_objects", keyspace_.reclaimer().counts().freed_keys);
}

void MemoryReports::DescribeDefragmentation(InfoFields& fields) const {
  const auto [moved, kept, passes, time] = defragmenter_.statistics();
  fields.Add("active_defrag_hits", moved);
  fields.Add("active_defrag_misses", kept);
  fields.Add("active_defrag_passes", passes);
  fields.Add("total_active_defrag_time", (time + defragmenter_.time_in_pass()) / Milliseconds(1));
  fields.Add("current_active_defrag_time", defragmenter_.time_in_pass() / Milliseconds(1));
}

void MemoryReports::GiveStatistics(Call& call) const {
  const Figures now = Measure();
  const auto [allocated, active, held] = now.heap;
  // The number of pairs has to come first.
  resp::OutputBuffer pairs;
  resp::ReplyWriter draft(pairs, call.reply.protocol());
  size_t count = 0;
  const auto name = [&](std::string_view text) -> resp::ReplyWriter& {
    ++count;
    draft.Bulk(text);
    return draft;
  };
  const auto add_excess = [&](std::string_view ratio, std::string_view bytes, uint64_t whole,
                              uint64_t part) {
    name(ratio).Double(Ratio(whole, part));
    name(bytes).Count(whole - part);
  };

  name("peak.allocated").Count(memory_.peak());
  name("total.allocated").Count(allocated);
  name("startup.allocated").Count(memory_.bytes_at_start());
  name("replication.backlog").Count(memory_.BytesOf(kBacklog));
  name("clients.slaves").Count(memory_.BytesOf(kReplicas));
  name("clients.normal").Count(memory_.BytesOf(kClients));
  name("aof.buffer").Count(memory_.BytesOf(kAofBuffer));
  name("snapshot.buffers").Count(memory_.BytesOf(kSnapshots));
  name("lazyfree.pending").Count(memory_.BytesOf(kGarbage));
  name("lua.caches").Count(memory_.BytesOf(kScripts));
  for (DatabaseIndex index = 0; index < keyspace_.database_count(); ++index) {
    const KeyStore& store = keyspace_[index].store();
    if (store.size() == 0) continue;
    name(fmt::format("db.{}", index)).Map(2);
    draft.Field("overhead.hashtable.main", static_cast<int64_t>(store.allocated_bytes()));
    draft.Field("overhead.hashtable.expires", static_cast<int64_t>(DeadlineBytesOf(store)));
  }
  name("overhead.total").Count(now.overhead);
  name("keys.count").Count(now.keys);
  name("keys.bytes-per-key")
      .Count(now.keys > 0 ? Excess(allocated, memory_.bytes_at_start()) / now.keys : 0);
  name("dataset.bytes").Count(now.dataset());
  name("dataset.percentage")
      .Double(100 * Ratio(now.dataset(), Excess(allocated, memory_.bytes_at_start())));
  name("peak.percentage").Double(100 * Ratio(allocated, memory_.peak()));
  name("allocator.allocated").Count(allocated);
  name("allocator.active").Count(active);
  name("allocator.resident").Count(held);
  add_excess("allocator-fragmentation.ratio", "allocator-fragmentation.bytes", active, allocated);
  add_excess("allocator-rss.ratio", "allocator-rss.bytes", held, active);
  add_excess("rss-overhead.ratio", "rss-overhead.bytes", now.resident, held);
  add_excess("fragmentation", "fragmentation.bytes", now.resident, allocated);

  call.reply.Map(count);
  call.reply.Raw(pairs.TakeAll());
}

void MemoryReports::GiveAdvice(Call& call) const {
  constexpr uint64_t kLeastWorthNaming = uint64_t{10} << 20;
  const HeapSizes heap = memory_.Measure();
  std::string advice;
  const auto advise = [&](uint64_t bytes, std::string_view use, std::string_view remedy) {
    if (bytes >= std::max(kLeastWorthNaming, heap.allocated / 10))
      advice += fmt::format("- {} {}. {}.\n", FormatByteCount(bytes), use, remedy);
  };

  if (memory_.is_exhausted())
    advice += fmt::format(
        "- The node is past maxmemory, and refuses to add data, since {} finds nothing to evict.\n",
        keyspace_.memory_settings().policy_name());
  advise(Excess(heap.active, heap.allocated), "lie free between the data",
         keyspace_.memory_settings().defragmentation.enabled
             ? "If that lasts, lower active-defrag-ignore-bytes or active-defrag-threshold-lower"
             : "Set activedefrag to yes");
  advise(Excess(heap.resident, heap.active), "are kept by the allocator",
         "Free pages go back within ten seconds if jemalloc-bg-thread is on, or at once with "
         "MEMORY PURGE");
  advise(memory_.BytesOf(kClients), "are in the buffers of clients",
         "CLIENT LIST shows whose, as tot-mem, and maxmemory-clients limits them");
  advise(memory_.BytesOf(kReplicas), "wait to be sent to replicas",
         "INFO replication shows which one lags");
  advise(memory_.BytesOf(kAofBuffer) + memory_.BytesOf(kSnapshots), "wait for a disk or a peer",
         "INFO persistence shows what is being written");
  advise(memory_.BytesOf(kScripts), "are taken by scripts and functions",
         "Pass data to a script as arguments, not in its text, and use SCRIPT FLUSH");
  call.reply.Verbatim(advice.empty() ? "No memory is being wasted.\n" : advice);
}

}  // namespace shoal
