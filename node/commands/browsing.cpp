#include "node/commands/browsing.h"

namespace shoal {
namespace {

// The one reply whose size neither the request nor the data bounds.
constexpr int64_t kMostRepeatedPicks = 100'000'000;
constexpr size_t kMostRepeatedBytes = size_t{1} << 30;

}  // namespace

uint64_t TakeCursor(ArgumentCursor& args) {
  const auto cursor = ParseDigits<uint64_t>(args.Take<Bytes>());
  if (!cursor) args.Reject("ERR invalid cursor");
  return cursor.value_or(0);
}

ScanOptions TakeScanOptions(ArgumentCursor& args, Scanned scanned) {
  ScanOptions options;
  while (args.More()) {
    if (args.TakeIfWithValue("MATCH")) {
      options.pattern = args.Take<Bytes>();
      if (const Status fits = CheckPattern(options.pattern); !fits)
        args.Reject(fits.error().message);
    } else if (args.TakeIfWithValue("COUNT")) {
      const auto count = args.Take<int64_t>();
      if (count < 1) args.Reject(errors::kSyntax);
      options.count = count;
    } else if (scanned == Scanned::kKeys && args.TakeIfWithValue("TYPE")) {
      options.type = args.Take<Bytes>();
    } else if (args.TakeIf("NOVALUES")) {
      if (scanned != Scanned::kFields) args.Reject("ERR NOVALUES option can only be used in HSCAN");
      options.with_values = false;
    } else {
      args.Reject(errors::kSyntax);
    }
  }
  return options;
}

size_t SampleOptions::SizeFrom(size_t available) const {
  const int64_t wanted = count.value_or(1);
  return wanted < 0 && available > 0 ? -wanted : std::min(static_cast<size_t>(wanted), available);
}

Status CheckRepeatedSize(size_t picks, size_t items, size_t bytes) {
  if (static_cast<__uint128_t>(picks) * bytes / items <= kMostRepeatedBytes) return {};
  return Fail("ERR value is out of range, picks that repeat may come to at most {} bytes",
              kMostRepeatedBytes);
}

SampleOptions TakeSampleOptions(ArgumentCursor& args, std::string_view pairing) {
  if (!args.More()) return {};
  if (pairing.empty() && args.remaining() > 1) args.Reject(errors::kSyntax);
  const int64_t count = args.TakeNegatable();
  const bool paired = args.TakeIf(pairing);
  args.ExpectEnd();
  if (paired && std::abs(count) > INT64_MAX / 2) args.Reject("ERR value is out of range");
  if (count < -kMostRepeatedPicks) {
    args.Reject(
        fmt::format("ERR value is out of range, at most {} picks may repeat", kMostRepeatedPicks));
  }
  return {count, paired};
}

}  // namespace shoal
