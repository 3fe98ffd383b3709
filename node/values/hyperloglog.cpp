#include "node/values/hyperloglog.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

namespace shoal::hll {
namespace {

constexpr std::string_view kMagic = "HYLL";
constexpr size_t kEncodingOffset = 4;
constexpr size_t kCacheOffset = 8;
constexpr size_t kHeaderSize = 16;
constexpr char kDense = 0;
constexpr char kSparse = 1;

constexpr int kIndexBits = 14;
constexpr int kHighestValue = 64 - kIndexBits + 1;
constexpr size_t kRegisterBits = 6;
constexpr size_t kDenseSize = kHeaderSize + (kRegisterCount * kRegisterBits / 8);

constexpr size_t kLongestShortZeroRun = 64;
constexpr size_t kLongestValueRun = 4;
constexpr uint8_t kHighestSparseValue = 32;

Error Corrupted() { return Error("INVALIDOBJ Corrupted HLL object detected"); }

unsigned ByteAt(std::string_view bytes, size_t offset) {
  return offset < bytes.size() ? static_cast<uint8_t>(bytes[offset]) : 0;
}

uint64_t LittleEndian(std::string_view bytes) {
  uint64_t value = 0;
  for (size_t i = 0; i < bytes.size(); ++i) value |= uint64_t{ByteAt(bytes, i)} << (8 * i);
  return value;
}

// Austin Appleby's MurmurHash64A, with the seed that the format fixes.
uint64_t Murmur(std::string_view bytes) {
  constexpr uint64_t kMultiplier = 0xc6a4a7935bd1e995;
  const auto scramble = [](uint64_t word) {
    word *= kMultiplier;
    return word ^ (word >> 47);
  };
  uint64_t hash = 0xadc83b19 ^ (bytes.size() * kMultiplier);
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
    hash = (hash ^ (scramble(LittleEndian(bytes.substr(0, 8))) * kMultiplier)) * kMultiplier;
  }
  if (!bytes.empty()) hash = (hash ^ LittleEndian(bytes)) * kMultiplier;
  return scramble(hash ^ (hash >> 47));
}

uint8_t DenseRegister(std::string_view bytes, size_t index) {
  const size_t offset = kHeaderSize + (index * kRegisterBits / 8);
  const unsigned pair = ByteAt(bytes, offset) | (ByteAt(bytes, offset + 1) << 8);
  return (pair >> (index * kRegisterBits % 8)) & 0x3f;
}

bool RaiseDense(ByteBuffer& buffer, Observation observation) {
  const uint8_t old = DenseRegister(buffer.view(), observation.index);
  if (old >= observation.value) return false;
  const size_t offset = kHeaderSize + (observation.index * kRegisterBits / 8);
  const unsigned flips = (old ^ observation.value) << (observation.index * kRegisterBits % 8);
  const std::span<char> bytes = buffer.bytes();
  bytes[offset] ^= static_cast<char>(flips);
  if (flips > 0xff) bytes[offset + 1] ^= static_cast<char>(flips >> 8);
  return true;
}

struct Run {
  uint8_t value;
  size_t length;
  size_t size = 1;  // In bytes.
};

Run RunAt(std::string_view bytes, size_t offset) {
  const unsigned code = ByteAt(bytes, offset);
  if (code >= 0x80) return {static_cast<uint8_t>(((code >> 2) & 0x1f) + 1), (code & 3) + 1};
  if (code < 0x40) return {0, code + 1};
  return {0, (((code & 0x3f) << 8) | ByteAt(bytes, offset + 1)) + 1, 2};
}

std::string Encode(uint8_t value, size_t length) {
  if (length-- == 0) return "";
  if (value > 0) return {static_cast<char>(0x80 | ((value - 1) << 2) | length)};
  if (length < kLongestShortZeroRun) return {static_cast<char>(length)};
  return {static_cast<char>(0x40 | (length >> 8)), static_cast<char>(length)};
}

// Only as far as a change can have left equal neighbours, which is also as far as Redis looks: the
// same additions give the same bytes.
void JoinEqualRuns(ByteBuffer& buffer, size_t offset) {
  for (int steps = 5; steps > 0 && offset < buffer.size(); --steps) {
    const Run run = RunAt(buffer.view(), offset);
    const Run next = RunAt(buffer.view(), offset + run.size);
    if (run.value > 0 && run.value == next.value && run.length + next.length <= kLongestValueRun) {
      buffer.Splice(offset, 2, Encode(run.value, run.length + next.length));
    } else {
      offset += run.size;
    }
  }
}

// The two series of Otmar Ertl's estimator (arXiv:1702.01284), summed until they stop changing.
double Sigma(double share) {
  if (share == 1) return INFINITY;
  double sum = share;
  double weight = 1;
  while (true) {
    share *= share;
    const double next = sum + (share * weight);
    if (next == sum) return sum;
    sum = next;
    weight *= 2;
  }
}

double Tau(double share) {
  if (share == 0 || share == 1) return 0;
  double sum = 1 - share;
  double weight = 1;
  while (true) {
    share = std::sqrt(share);
    weight /= 2;
    const double next = sum - ((1 - share) * (1 - share) * weight);
    if (next == sum) return sum / 3;
    sum = next;
  }
}

}  // namespace

std::string Empty() {
  std::string bytes(kMagic);
  bytes.resize(kHeaderSize);
  bytes[kEncodingOffset] = kSparse;
  return bytes + Encode(0, kRegisterCount);
}

Status CheckHeader(std::string_view bytes) {
  if (bytes.size() >= kHeaderSize && bytes.starts_with(kMagic) &&
      (IsDense(bytes) ? bytes.size() == kDenseSize : bytes[kEncodingOffset] == kSparse)) {
    return {};
  }
  return Error("WRONGTYPE Key is not a valid HyperLogLog string value.");
}

bool IsDense(std::string_view bytes) { return bytes[kEncodingOffset] == kDense; }

Observation Observe(std::string_view element) {
  const uint64_t hash = Murmur(element);
  const int zeros = std::countr_zero(hash >> kIndexBits);
  return {hash % kRegisterCount, static_cast<uint8_t>(std::min(zeros + 1, kHighestValue))};
}

Result<bool> Raise(ByteBuffer& bytes, Observation observation, size_t sparse_limit) {
  if (IsDense(bytes.view())) return RaiseDense(bytes, observation);
  size_t offset = kHeaderSize;
  size_t previous = offset;
  size_t before = observation.index;  // Registers of the run that come before this one.
  Run run = RunAt(bytes.view(), offset);
  for (; offset < bytes.size() && before >= run.length; run = RunAt(bytes.view(), offset)) {
    before -= run.length;
    previous = std::exchange(offset, offset + run.size);
  }
  if (offset + run.size > bytes.size()) return Corrupted();
  if (run.value >= observation.value) return false;

  if (observation.value <= kHighestSparseValue) {
    const std::string split = Encode(run.value, before) + Encode(observation.value, 1) +
                              Encode(run.value, run.length - before - 1);
    if (split.size() <= run.size || bytes.size() + split.size() - run.size <= sparse_limit) {
      bytes.Splice(offset, run.size, split);
      JoinEqualRuns(bytes, previous);
      return true;
    }
  }
  if (const Status dense = MakeDense(bytes); !dense) return dense.error();
  return RaiseDense(bytes, observation);
}

Status MakeDense(ByteBuffer& bytes) {
  if (IsDense(bytes.view())) return {};
  Registers registers{};
  if (Status read = MergeInto(registers, bytes.view()); !read) return read;
  bytes.Splice(kHeaderSize, bytes.size() - kHeaderSize,
               std::string(kDenseSize - kHeaderSize, '\0'));
  bytes.bytes()[kEncodingOffset] = kDense;
  for (size_t i = 0; i < kRegisterCount; ++i) RaiseDense(bytes, {i, registers[i]});
  return {};
}

Status MergeInto(Registers& registers, std::string_view bytes) {
  const auto raise = [&](size_t index, unsigned value) {
    registers[index] = std::max(registers[index], static_cast<uint8_t>(value));
  };
  size_t index = 0;
  if (IsDense(bytes)) {
    // Three bytes hold four registers.
    for (size_t offset = kHeaderSize; offset < kDenseSize; offset += 3) {
      const uint64_t four = LittleEndian({&bytes[offset], 3});
      for (size_t shift = 0; shift < 24; shift += kRegisterBits)
        raise(index++, (four >> shift) & 0x3f);
    }
    return {};
  }
  for (size_t offset = kHeaderSize; offset < bytes.size();) {
    const Run run = RunAt(bytes, offset);
    if (index + run.length > kRegisterCount || offset + run.size > bytes.size()) return Corrupted();
    for (size_t i = 0; run.value > 0 && i < run.length; ++i) raise(index + i, run.value);
    index += run.length;
    offset += run.size;
  }
  return index == kRegisterCount ? Status() : Corrupted();
}

uint64_t Estimate(const Registers& registers) {
  constexpr double kAlpha = 0.5 / std::numbers::ln2;
  constexpr double kCount = kRegisterCount;
  std::array<uint32_t, 64> histogram{};
  for (const uint8_t value : registers) ++histogram[value];

  double sum = kCount * Tau((kCount - histogram[kHighestValue]) / kCount);
  for (int value = kHighestValue - 1; value >= 1; --value) sum = (sum + histogram[value]) / 2;
  sum += kCount * Sigma(histogram[0] / kCount);
  return std::llround(std::min(kAlpha * kCount * kCount / sum, 0x1p62));
}

std::optional<uint64_t> CachedCount(std::string_view bytes) {
  const uint64_t count = LittleEndian(bytes.substr(kCacheOffset, sizeof(uint64_t)));
  return count >> 63 == 0 ? std::optional(count) : std::nullopt;
}

void SetCachedCount(ByteBuffer& bytes, std::optional<uint64_t> count) {
  const std::span<char> cache = bytes.bytes().subspan(kCacheOffset, sizeof(uint64_t));
  if (!count) {
    cache.back() |= static_cast<char>(0x80);
    return;
  }
  for (size_t i = 0; i < cache.size(); ++i) cache[i] = static_cast<char>(*count >> (8 * i));
}

std::string DescribeRuns(std::string_view bytes) {
  std::string text;
  for (size_t offset = kHeaderSize; offset < bytes.size();) {
    const Run run = RunAt(bytes, offset);
    if (!text.empty()) text += ' ';
    text += run.value > 0 ? fmt::format("v:{},{}", run.value, run.length)
                          : fmt::format("{}:{}", run.size == 1 ? 'z' : 'Z', run.length);
    offset += run.size;
  }
  return text;
}

}  // namespace shoal::hll
