// Requests and replies: any input parses the same in pieces as whole, and what was parsed can be
// written and parsed again.

#include "common/base/text.h"
#include "common/base/words.h"
#include "common/resp/reply_parser.h"
#include "common/resp/reply_writer.h"
#include "common/resp/request_parser.h"
#include "tests/fuzz/target.h"

namespace shoal::fuzz {
namespace {

constexpr size_t kWhole = size_t{1} << 30;

template <typename Item>
struct Transcript {
  std::vector<Item> items;
  std::string error;

  bool operator==(const Transcript&) const = default;
};

// `take` is given what has arrived and is not consumed, each time in a block of just that size, so
// that ASan sees a read past its end or a view that is kept.
template <typename Take>
void Deliver(std::string_view input, size_t piece_size, Take take) {
  std::string pending;
  for (size_t offset = 0; offset < input.size(); offset += piece_size) {
    pending += input.substr(offset, piece_size);
    const std::vector<char> block(pending.begin(), pending.end());
    std::string_view rest(block.data(), block.size());
    if (!take(rest)) return;
    pending = rest;
  }
}

Transcript<Texts> ParseRequests(std::string_view input, size_t piece_size, bool authenticated) {
  using enum resp::RequestParser::Outcome;
  Transcript<Texts> transcript;
  resp::RequestParser parser;
  Deliver(input, piece_size, [&](std::string_view& rest) {
    while (true) {
      resp::ArgumentStore store;
      const auto [outcome, size] = parser.Parse(rest, {kWhole, authenticated}, store);
      if (outcome == kMalformed) transcript.error = parser.error();
      if (outcome != kComplete) return outcome == kIncomplete;
      transcript.items.emplace_back(store.views.begin(), store.views.end());
      rest.remove_prefix(size);
    }
  });
  return transcript;
}

Transcript<resp::Reply> ParseReplies(std::string_view input, size_t piece_size) {
  Transcript<resp::Reply> transcript;
  resp::ReplyParser parser;
  Deliver(input, piece_size, [&](std::string_view& rest) {
    while (true) {
      Result<std::optional<resp::Reply>> reply = parser.Parse(rest);
      if (!reply) transcript.error = reply.error().message;
      if (!reply) return false;
      std::optional<resp::Reply>& whole = *reply;
      if (!whole) return true;
      transcript.items.push_back(std::move(*whole));
    }
  });
  return transcript;
}

Status CheckRewritten(const Transcript<Texts>& parsed) {
  resp::OutputBuffer arrays;
  std::string lines;
  for (const Texts& request : parsed.items) {
    resp::ReplyWriter(arrays, resp::Protocol::kResp2).Bulks(request);
    for (const std::string& word : request) lines += QuoteWord(word) + ' ';
    lines += '\n';
  }
  if (ParseRequests(arrays.TakeAll(), kWhole, true).items != parsed.items)
    return Error("requests change when they are written as arrays");
  if (lines.size() < resp::kInlineLimit && ParseRequests(lines, kWhole, true).items != parsed.items)
    return Error("requests change when they are written as lines");
  return {};
}

Status CheckStaysOneLine(std::string_view text) {
  resp::OutputBuffer output;
  resp::ReplyWriter writer(output, resp::Protocol::kResp3);
  writer.Error(text);
  writer.Simple(text);
  const Transcript<resp::Reply> read = ParseReplies(output.TakeAll(), kWhole);
  return read.items.size() == 2 && read.error.empty() ? Status() : Error("text forges a reply");
}

class RespTarget final : public Target {
 public:
  Status Check(std::string_view input) override {
    // Single bytes for a short input, and never so many pieces that copying them takes the time.
    const size_t piece_size = 1 + (input.size() / 48);
    for (const bool authenticated : {false, true}) {
      const Transcript<Texts> whole = ParseRequests(input, kWhole, authenticated);
      if (ParseRequests(input, piece_size, authenticated) != whole)
        return Error("requests parse differently in pieces");
      if (const Status same = authenticated ? CheckRewritten(whole) : Status(); !same) return same;
    }
    if (ParseReplies(input, piece_size) != ParseReplies(input, kWhole))
      return Error("replies parse differently in pieces");
    return CheckStaysOneLine(input);
  }

  Texts Examples() override {
    return {"*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$0\r\n\r\n*1\r\n$4\r\nPING\r\n*0\r\n*-1\r\n",
            "SET \"a\\x41\\n\" 'b\\'c'\r\n\nGET a\n", "+OK\r\n-ERR no\r\n:-5\r\n$-1\r\n_\r\n",
            "%1\r\n,1.5\r\n~2\r\n#t\r\n(12\r\n|1\r\n+a\r\n+b\r\n>1\r\n=5\r\ntxt:a\r\n!1\r\nE\r\n"};
  }

  Texts Dictionary() override {
    return {"\r\n",  "*1\r\n", "$1\r\na\r\n", "*11\r\n",    "$16385\r\n",         "-1",
            "\\x00", "\\\"",   "2147483647",  "2147483648", "9223372036854775807"};
  }
};

}  // namespace

std::unique_ptr<Target> MakeRespTarget() { return std::make_unique<RespTarget>(); }

}  // namespace shoal::fuzz
