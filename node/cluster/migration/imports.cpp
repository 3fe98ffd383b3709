#include "node/cluster/migration/imports.h"

#include <algorithm>

#include "common/base/secrets.h"
#include "node/cluster/trust.h"
#include "node/engine/engine.h"
#include "node/keyspace/memory_limit.h"
#include "node/persistence/persistence.h"
#include "node/replication/replication.h"

namespace shoal::cluster {
namespace {

constexpr size_t kTicketSize = 20;
constexpr Milliseconds kMemoryCheckPause{5};
// Neither the disk nor a replica's acknowledgement is an event of the bus.
constexpr Microseconds kFirstMarkPause{100};
constexpr Microseconds kLongestMarkPause{20'000};
// Freeing takes a third of the time, in steps of this length.
constexpr Microseconds kFreeingStep{250};
// Keys freed between two looks at the clock.
constexpr size_t kFreeingBatch = 64;

}  // namespace

Imports::Imports(const NodeParts& node, std::function<void()> review)
    : with_(node), review_(std::move(review)) {
  const auto end_stream = [this](const Client& client, std::string cause) {
    if (const auto intake = IntakeOf(client); intake != intakes_.end())
      SetBack(intake->second, {std::move(cause)});
  };
  with_.engine.executor().OnFailedImport(end_stream);
  with_.engine.clients().OnSessionEnd([end_stream](const Client& client) {
    if (client.role == Client::Role::kImporter)
      end_stream(client, "the source's connection has ended");
  });
}

Imports::~Imports() { with_.keyspace.changes().Unsubscribe(*this); }

Status Imports::CheckRoom(uint64_t bytes) const { return with_.memory.CheckRoom(bytes); }

std::string Imports::Begin(TransferId id) {
  if (intakes_.empty()) with_.keyspace.changes().Subscribe(*this);
  const Intake& intake = intakes_[id] = {.ticket = ToHex(SecureRandomBytes(kTicketSize))};
  WatchMemory(id);
  return intake.ticket;
}

ImportCarrier::Standing Imports::StandingOf(TransferId id) const {
  const Intake& intake = intakes_.at(id);
  const AppendOnlyFile& aof = with_.persistence.aof();
  if (aof.is_off() || aof.IsDurable(intake.aof_offset)) return intake.standing;
  return {.setback = intake.standing.setback};
}

void Imports::End(TransferId id) {
  const auto ended = intakes_.extract(id);
  if (Client* client = with_.engine.clients().Find(ended.mapped().client.value_or(0)))
    client->Drop();
  if (intakes_.empty()) with_.keyspace.changes().Unsubscribe(*this);
}

std::optional<int64_t> Imports::OffsetOf(const NodeId& replica) const {
  const std::string id = replica.ToString();
  std::optional<int64_t> offset;
  for (const auto& [client, link] : with_.replication.replicas().all()) {
    if (link.said.node_id == id)
      offset = std::max(offset.value_or(-1), link.acknowledged.value_or(-1));
  }
  return offset;
}

SlotSet Imports::Occupied(const SlotSet& slots) const {
  return slots & (with_.keyspace[0].store().occupied() | discarded_);
}

void Imports::Discard(const SlotSet& slots) {
  const bool was_idle = discarded_.empty();
  discarded_ =
      discarded_ | (slots & with_.keyspace.hidden() & with_.keyspace[0].store().occupied());
  if (was_idle && !discarded_.empty()) with_.loop.Post([this] { FreeSome(); });
}

void Imports::Serve(Call& call) {
  call.HideRest();
  const auto word = call.args.Take<Bytes>();
  const auto intake = IntakeOf(call.client);
  if (intake == intakes_.end()) return Admit(call, word);

  const auto number =
      static_cast<uint32_t>(call.args.TakeBetween(1, UINT32_MAX, "ERR Invalid mark"));
  if (!call.RejectBadArguments()) TakeMark(intake->first, intake->second, {number, word == "END"});
}

void Imports::Admit(Call& call, std::string_view password) {
  const bool is_fit = call.client.role == Client::Role::kOrdinary &&
                      (call.client.uses_tls || !with_.trust.tls().settings().secures_cluster);
  for (auto& [id, intake] : intakes_) {
    const Trust::Passwords passwords = with_.trust.PasswordsFor(intake.ticket);
    if (!is_fit || intake.client || !SecretsEqual(passwords.of_source, password)) continue;
    intake.client = call.client.id;
    call.client.role = Client::Role::kImporter;
    call.client.session.user = nullptr;
    call.client.session.authenticated = true;
    call.client.session.replies = Client::Replies::kOff;
    return call.reply.Simple(passwords.of_target);
  }
  call.reply.Error(
      "ERR No import has this ticket. CLUSTER IMPORT is for the nodes of a cluster, which need the "
      "same `cluster-secret`");
}

void Imports::TakeMark(TransferId id, Intake& intake, Mark mark) {
  if (const Status room = CheckRoom(0); !room) return SetBack(intake, {room.error().message, true});
  intake.standing.mark = mark;
  intake.standing.offset = with_.replication.stream().end();
  intake.aof_offset = with_.engine.gate().end();
  with_.persistence.aof().RequestSync();
  with_.replication.RequestAcknowledgements();
  with_.loop.Post([this, id, mark] { WatchMark(id, mark.number, kFirstMarkPause); });
}

void Imports::WatchMark(TransferId id, uint32_t number, Microseconds pause) {
  const auto intake = intakes_.find(id);
  if (intake == intakes_.end() || intake->second.standing.mark.number != number) return;
  review_();
  with_.loop.RunAfter(
      pause, [=, this] { WatchMark(id, number, std::min(pause * 9 / 8, kLongestMarkPause)); });
}

void Imports::WatchMemory(TransferId id) {
  with_.loop.RunAfter(kMemoryCheckPause, [this, id] {
    const auto intake = intakes_.find(id);
    if (intake == intakes_.end() || intake->second.standing.mark.is_last) return;
    const Status room = CheckRoom(0);
    room ? WatchMemory(id) : SetBack(intake->second, {room.error().message, true});
  });
}

void Imports::SetBack(Intake& intake, Setback setback) {
  if (intake.standing.setback) return;
  intake.standing.setback = std::move(setback);
  with_.loop.Post(review_);
}

Imports::Intakes::iterator Imports::IntakeOf(const Client& client) {
  return std::ranges::find_if(
      intakes_, [&](const auto& intake) { return intake.second.client == client.id; });
}

void Imports::FreeSome() {
  Keyspace& keyspace = with_.keyspace;
  const Availability& availability = with_.engine.availability();
  discarded_ = availability.is_replica() ? SlotSet() : discarded_ & keyspace.hidden();

  const bool may_write =
      !keyspace.is_loading() && !availability.is_frozen() && !with_.engine.is_paused();
  const SteadyTime end = with_.clock.Steady() + kFreeingStep;
  for (auto slot = discarded_.First(); slot && may_write && with_.clock.Steady() < end;
       slot = discarded_.First()) {
    const size_t freed = keyspace[0].RemoveFrom(*slot, kFreeingBatch);
    if (keyspace[0].store().CountIn(*slot) == 0) {
      discarded_.Remove(*slot);
    } else if (freed == 0) {
      break;  // A snapshot has yet to save a huge value.
    }
  }
  with_.engine.executor().Settle();
  if (!discarded_.empty()) with_.loop.RunAfter(2 * kFreeingStep, [this] { FreeSome(); });
}

void Imports::BeforeFlush(DatabaseIndex /*database*/) {
  for (auto& [id, intake] : intakes_) SetBack(intake, {"it has been flushed"});
}

}  // namespace shoal::cluster
