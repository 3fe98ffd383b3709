#include "sentinel/core/link.h"

#include <algorithm>

namespace shoal::sentinel {
namespace {

constexpr size_t kPendingLimit = 100;

// A connection that lasted this long is dialled again at once, to learn whether its process lives.
constexpr Seconds kLastingConnection{1};
constexpr Milliseconds kShortestRedialPause{5};
constexpr Milliseconds kLongestRedialPause{250};

}  // namespace

Link::Link(Context& context, const std::string& group, std::function<void()> greet, OnReply on_push)
    : context_(context), group_(group), greet_(std::move(greet)), on_push_(std::move(on_push)) {}

void Link::Maintain(const net::Endpoint& address, Milliseconds patience) {
  if (id_ != 0) {
    if (is_open_ && pending_.empty()) return;
    if (context_.Since(is_open_ ? pending_.front().sent_at : dialled_at_) <= patience) return;
    Close();
  }
  if (context_.now < next_dial_at_) return;
  const std::optional<std::string> ip = context_.IpOf(address.host);
  if (!ip) return;

  id_ = ++context_.last_link;
  context_.links[id_] = this;
  dialled_at_ = context_.now;
  context_.actions.emplace_back(action::Dial{id_, {*ip, address.port}});
}

void Link::Send(Command command, Topic topic, OnReply on_reply) {
  if (pending_.size() == kPendingLimit) Close();
  if (!is_open_) return;
  pending_.push_back({topic, context_.now, std::move(on_reply)});
  context_.actions.emplace_back(action::Send{id_, std::move(command)});
}

void Link::Close() {
  if (id_ == 0) return;
  context_.actions.emplace_back(action::Close{id_});
  Reset();
}

void Link::OnOpened(std::string local_ip) {
  is_open_ = true;
  local_ip_ = std::move(local_ip);
  heard_at_ = context_.now;
  greet_();
}

void Link::OnReceived(const resp::Reply& reply) {
  heard_at_ = context_.now;
  has_answered_ = true;
  was_hung_up_on_ = is_peer_gone_ = false;
  if (pending_.empty()) return on_push_ ? on_push_(reply) : Close();

  const OnReply on_reply = std::move(pending_.front().on_reply);
  pending_.pop_front();
  if (on_reply) on_reply(reply);
}

// A dying process may still accept a connection after it has closed the last, so the refusal need
// not be of the very next one.
void Link::OnEnded(Ending ending) {
  if (ending == Ending::kClosedByPeer && has_answered_) was_hung_up_on_ = true;
  if (ending == Ending::kRefused && was_hung_up_on_) is_peer_gone_ = true;
  Reset();
}

bool Link::IsFreeFor(Topic topic) const {
  return is_open_ && std::ranges::find(pending_, topic, &Pending::topic) == pending_.end();
}

void Link::Reset() {
  redial_pause_ = context_.Since(dialled_at_) >= kLastingConnection
                      ? Milliseconds()
                      : std::clamp(2 * redial_pause_, kShortestRedialPause, kLongestRedialPause);
  next_dial_at_ = context_.now + redial_pause_;
  context_.links.erase(std::exchange(id_, 0));
  is_open_ = has_answered_ = false;
  pending_.clear();
}

}  // namespace shoal::sentinel
