#include "node/cluster/bus_codec.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

#include <optional>

#include "proto/bus.pb.h"

namespace shoal::cluster {
namespace {

using google::protobuf::internal::WireFormatLite;
using google::protobuf::io::CodedInputStream;

// The messages on the way to a repeated field. Any other takes no more memory than its bytes.
enum class Holder : uint8_t { kBusMessage, kMeet, kOffer, kWelcome, kTopology, kLedger };

std::optional<Holder> HolderIn(Holder outer, int field) {
  using enum Holder;
  if (outer == kBusMessage) {
    if (field == wire::BusMessage::kMeetFieldNumber) return kMeet;
    if (field == wire::BusMessage::kOfferFieldNumber) return kOffer;
    if (field == wire::BusMessage::kWelcomeFieldNumber) return kWelcome;
  }
  const bool is_topology =
      (outer == kBusMessage && field == wire::BusMessage::kTopologyFieldNumber) ||
      (outer == kBusMessage && field == wire::BusMessage::kNewsFieldNumber) ||
      (outer == kMeet && field == wire::Meet::kTopologyFieldNumber) ||
      (outer == kOffer && field == wire::Offer::kTopologyFieldNumber) ||
      (outer == kWelcome && field == wire::Welcome::kTopologyFieldNumber);
  return is_topology ? std::optional(kTopology) : std::nullopt;
}

// Stops with false at bytes that are not protobuf, or when the count passes the limit.
bool CountEntries(CodedInputStream& input, Holder holder, size_t& count) {
  while (input.BytesUntilLimit() > 0) {
    const uint32_t tag = input.ReadTag();
    const WireFormatLite::WireType type = WireFormatLite::GetTagWireType(tag);
    if (++count > kFrameEntryLimit || type == WireFormatLite::WIRETYPE_START_GROUP) return false;
    const auto inner = HolderIn(holder, WireFormatLite::GetTagFieldNumber(tag));
    if (inner && type == WireFormatLite::WIRETYPE_LENGTH_DELIMITED) {
      const CodedInputStream::Limit outer_limit = input.ReadLengthAndPushLimit();
      if (!CountEntries(input, *inner, count)) return false;
      input.PopLimit(outer_limit);
    } else if (!WireFormatLite::SkipField(&input, tag)) {
      return false;
    }
  }
  return true;
}

}  // namespace

bool HasFewEntries(std::string_view ledger) {
  CodedInputStream input(reinterpret_cast<const uint8_t*>(ledger.data()),
                         static_cast<int>(ledger.size()));
  size_t count = 0;
  return CountEntries(input, Holder::kLedger, count);
}

Status ParseFrame(std::string_view frame, wire::BusMessage& message) {
  const auto size = static_cast<int>(frame.size());
  CodedInputStream input(reinterpret_cast<const uint8_t*>(frame.data()), size);
  size_t count = 0;
  if (CountEntries(input, Holder::kBusMessage, count) &&
      message.ParseFromArray(frame.data(), size)) {
    return {};
  }
  if (count > kFrameEntryLimit) return Fail("a frame has over {} entries", kFrameEntryLimit);
  return Fail("the peer does not speak Shoal's bus protocol");
}

}  // namespace shoal::cluster
