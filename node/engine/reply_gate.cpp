#include "node/engine/reply_gate.h"

#include <algorithm>

namespace shoal {
namespace {

void ReplaceHeldReplies(Client& client, std::string_view error) {
  const uint64_t start = client.output.start();
  const std::string output = client.output.TakeAll();
  const std::string_view old = output;
  size_t kept_from = 0;
  for (const Client::HeldReply& reply : std::exchange(client.held_replies, {})) {
    if (old[reply.start - start] == '-') continue;
    client.output.Append(old.substr(kept_from, reply.start - start - kept_from));
    client.Replier().Error(error);
    kept_from = reply.end - start;
  }
  client.output.Append(old.substr(kept_from));
}

}  // namespace

void ReplyGate::OpenUpTo(uint64_t offset) {
  if (offset <= open_up_to_) return;
  open_up_to_ = offset;
  std::erase_if(waiting_, [&](ClientId id) {
    Client* client = clients_.Find(id);
    if (client == nullptr) return true;
    std::vector<Client::HeldReply>& held = client->held_replies;
    const auto first_kept =
        std::ranges::upper_bound(held, offset, {}, &Client::HeldReply::stream_offset);
    if (first_kept != held.begin()) client->link.Wake();
    held.erase(held.begin(), first_kept);
    return held.empty();
  });
}

void ReplyGate::FailHeld(std::string_view error) {
  for (const ClientId id : std::exchange(waiting_, {})) {
    Client* client = clients_.Find(id);
    if (client == nullptr || client->output.overflowed()) continue;
    ReplaceHeldReplies(*client, error);
    client->link.Wake();
  }
}

void ReplyGate::Hold(Client& client, const Client::HeldReply& reply) {
  if (client.held_replies.empty()) waiting_.push_back(client.id);
  client.held_replies.push_back(reply);
}

}  // namespace shoal
