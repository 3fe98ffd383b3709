// HyperLogLog strings, which anyone can SET. Each operation either finds a string corrupt, or does
// to its registers what it would do to a plain array.
//
//   input:  count (1) | that many times: register (2), value (1) | string
//
// A dense string is filled up to its size with copies of itself.

#include "node/values/hyperloglog.h"
#include "tests/fuzz/target.h"

namespace shoal::fuzz {
namespace {

constexpr size_t kHllHeaderSize = 16;
constexpr size_t kDenseHllSize = kHllHeaderSize + (hll::kRegisterCount * 6 / 8);

Status CheckRegisters(const ByteBuffer& bytes, const hll::Registers& expected) {
  hll::Registers registers{};
  if (!hll::CheckHeader(bytes.view()) || !hll::MergeInto(registers, bytes.view()))
    return Error("a sound string has become corrupt");
  return registers == expected ? Status() : Error("the registers are not what they should be");
}

class HyperLogLogTarget final : public Target {
 public:
  Status Check(std::string_view input) override {
    if (input.empty()) return {};
    const std::string_view raises = input.substr(1, size_t{3} * (input.front() & 0x1f));
    std::string text(input.substr(1 + raises.size()));
    if (text.size() > kHllHeaderSize && hll::IsDense(text)) {
      while (text.size() < kDenseHllSize) text += text.substr(kHllHeaderSize);
      text.resize(kDenseHllSize);
    }
    if (!hll::CheckHeader(text)) return {};

    ByteBuffer bytes;
    bytes.Append(text);
    hll::Registers model{};
    const bool is_sound = static_cast<bool>(hll::MergeInto(model, text));
    if (!hll::IsDense(text)) hll::DescribeRuns(text);
    const size_t sparse_limit = (input.front() & 0x20) != 0 ? text.size() + 4 : 3000;
    for (size_t i = 0; i + 3 <= raises.size(); i += 3) {
      const auto byte = [&](size_t place) { return static_cast<uint8_t>(raises[i + place]); };
      const hll::Observation seen{((byte(0) * size_t{256}) + byte(1)) % hll::kRegisterCount,
                                  static_cast<uint8_t>(1 + (byte(2) % 51))};
      const Result<bool> raised = hll::Raise(bytes, seen, sparse_limit);
      if (is_sound && (!raised || *raised != (seen.value > model[seen.index])))
        return Error("raising a register gives the wrong answer");
      model[seen.index] = std::max(model[seen.index], seen.value);
    }
    if (!is_sound) return hll::MakeDense(bytes) ? Error("a corrupt string became dense") : Status();

    if (const Status same = CheckRegisters(bytes, model); !same) return same;
    // The other checks take long, for all the registers that they go over.
    if ((input.front() & 0x40) == 0) return {};
    const uint64_t count = hll::Estimate(model);
    hll::SetCachedCount(bytes, count);
    if (hll::CachedCount(bytes.view()) != count) return Fail("{} cannot be cached", count);
    return hll::MakeDense(bytes) ? CheckRegisters(bytes, model) : Error("it cannot become dense");
  }

  Texts Examples() override {
    ByteBuffer bytes;
    bytes.Append(hll::Empty());
    for (const std::string_view element : {"a", "b", "c", "d"})
      SHOAL_CHECK(hll::Raise(bytes, hll::Observe(element), 3000));
    const std::string sparse(bytes.view());
    SHOAL_CHECK(hll::MakeDense(bytes));
    return {"\x42\1\1\1\1\2\1" + hll::Empty(), "\x21\1\1\x30" + sparse,
            "\x41\x3f\xff\x32" + std::string(bytes.view().substr(0, kHllHeaderSize)) + "\xff\1"};
  }
};

}  // namespace

std::unique_ptr<Target> MakeHyperLogLogTarget() { return std::make_unique<HyperLogLogTarget>(); }

}  // namespace shoal::fuzz
