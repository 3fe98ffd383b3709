#include "clusterctl/calls/resp_client.h"
#include "common/net/tls_session.h"

#include <algorithm>

namespace shoal::ctl {
namespace {

constexpr size_t kReadSize = size_t{64} << 10;
constexpr size_t kRespReplyLimit = size_t{1} << 30;

std::string ToRequest(const Command& command) {
  std::string request = fmt::format("*{}\r\n", command.size());
  for (const std::string& word : command)
    request += fmt::format("${}\r\n{}\r\n", word.size(), word);
  return request;
}

ExitCode CodeOf(const Error& cause) {
  return net::IsOfTls(cause) ? ExitCode::kDenied : ExitCode::kUnreachable;
}

bool IsDenial(const resp::Reply& reply) {
  return IsError(reply) &&
         (reply.text.starts_with("NOAUTH") || reply.text.starts_with("DENIED") ||
          reply.text.starts_with("WRONGPASS") || reply.text.starts_with("NOPERM"));
}

}  // namespace

Outcome<resp::Reply> RespClient::Ask(const Command& command) {
  Outcome<std::vector<resp::Reply>> replies = AskAll({&command, 1});
  if (!replies) return replies.error();
  return std::move(replies->front());
}

Outcome<resp::Reply> RespClient::Run(const Command& command) {
  Outcome<resp::Reply> reply = Ask(command);
  if (!reply || !IsError(*reply)) return reply;
  return FailWith(ExitCode::kRefused, "{} refused {}: {}", target_.ToString(), command.front(),
                  Printable(reply->text));
}

Outcome<std::vector<resp::Reply>> RespClient::AskAll(std::span<const Command> commands) {
  if (const Outcome<void> opened = Open(); !opened) return opened.error();
  SHOAL_CHECK(socket_.has_value());
  Result<std::vector<resp::Reply>> replies = Exchange(*socket_, commands);
  if (!replies) {
    socket_.reset();
    return FailWith(CodeOf(replies.error()), "{} gave no reply: {}", target_.ToString(),
                    replies.error().message);
  }
  if (const auto denial = std::ranges::find_if(*replies, IsDenial); denial != replies->end())
    return FailWith(ExitCode::kDenied, "{}: {}", target_.ToString(), Printable(denial->text));
  return std::move(*replies);
}

Outcome<void> RespClient::Open() {
  if (socket_) return {};
  Result<net::BlockingSocket> dialled =
      net::BlockingSocket::Dial(target_.address, access_.origin(),
                                {std::chrono::ceil<Seconds>(access_.timeout), is_called_off_});
  if (!dialled) {
    return FailWith(CodeOf(dialled.error()), "{} cannot be reached: {}", target_.ToString(),
                    dialled.error().message);
  }
  socket_.emplace(std::move(*dialled));
  if (!access_.has_login()) return {};
  // A node that needs no password answers with an error, which is no denial.
  const Outcome<resp::Reply> reply =
      Ask(access_.user.empty() ? Command{"AUTH", access_.password}
                               : Command{"AUTH", access_.user, access_.password});
  return reply ? Outcome<void>() : reply.error();
}

Result<std::vector<resp::Reply>> RespClient::Exchange(const net::BlockingSocket& socket,
                                                      std::span<const Command> commands) {
  std::string requests;
  for (const Command& command : commands) requests += ToRequest(command);
  if (const Status written = socket.Write(requests); !written) return written.error();

  std::vector<resp::Reply> replies;
  resp::ReplyParser parser;
  std::string room(kReadSize, '\0');
  std::string received;
  for (size_t total = 0; replies.size() < commands.size();) {
    const Result<size_t> count = socket.Read(room);
    if (!count) return count.error();
    total += *count;
    if (total > kRespReplyLimit) return Fail("it is over {} bytes", kRespReplyLimit);
    received.append(room, 0, *count);
    std::string_view rest = received;
    while (replies.size() < commands.size()) {
      Result<std::optional<resp::Reply>> parsed = parser.Parse(rest);
      if (!parsed) return parsed.error();
      std::optional<resp::Reply>& reply = *parsed;
      if (!reply) break;
      replies.push_back(std::move(*reply));
    }
    received.erase(0, received.size() - rest.size());
  }
  return replies;
}

}  // namespace shoal::ctl
