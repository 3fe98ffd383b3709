#include "tests/unit/test_node.h"

#include "common/base/text.h"
#include "common/resp/reply_parser.h"
#include "node/commands/data_commands.h"

namespace shoal::test {
namespace {

std::string InShort(const resp::Reply& reply) {
  using enum resp::Reply::Type;
  if (reply.type == kNull) return "nil";
  if (reply.type == kError) return "-" + reply.text;
  if (reply.type == kBulk) return '"' + Printable(reply.text) + '"';
  if (reply.type == kPush) return '>' + InShort({kArray, "", reply.elements});
  if (reply.type != kArray && reply.type != kSet && reply.type != kMap) return reply.text;

  std::string text;
  for (size_t i = 0; i < reply.elements.size(); ++i) {
    if (i > 0) text += reply.type == kMap && i % 2 == 1 ? ": " : ", ";
    text += InShort(reply.elements[i]);
  }
  return reply.type == kMap ? '{' + text + '}' : '[' + text + ']';
}

}  // namespace

TestClient::TestClient(Engine& engine) : engine_(engine) {
  engine_.clients().Add(client);
  client.local_ip = "127.0.0.1";
  client.remote_address = fmt::format("127.0.0.1:{}", client.id);
}

std::string TestClient::Send(std::string_view bytes) {
  pending_ += bytes;
  pending_.erase(0, engine_.dispatcher().Serve(client, parser, pending_));
  return client.output.TakeAll();
}

std::string TestClient::operator()(std::string_view line) {
  const std::string bytes = Send(std::string(line) + "\r\n");
  std::string_view rest = bytes;
  resp::ReplyParser reader;
  Lines replies;
  while (const std::optional<resp::Reply> reply = *reader.Parse(rest))
    replies.push_back(InShort(*reply));
  EXPECT_EQ(rest, "");
  return Join(replies, " ");
}

TestNode::AllSettings::AllSettings() {
  keyspace.DeclareIn(all);
  engine.DeclareIn(all);
}

TestNode::TestNode(bool cluster_mode)
    : keyspace(settings.keyspace, cluster_mode, clock, 1),
      engine(settings.all, settings.engine, keyspace, clock),
      run(engine) {
  AddDataCommands(engine.commands());
  keyspace.effects().Subscribe(*this);
}

void TestNode::OnEffect(DatabaseIndex database, resp::Arguments command) {
  effects_.push_back(
      fmt::format("{}: {}", database, Join(Lines(command.begin(), command.end()), " ")));
}

void CommandTest::Expect(
    std::initializer_list<std::pair<std::string_view, std::string_view>> steps) {
  for (const auto& [command, reply] : steps) EXPECT_EQ(run(command), reply) << command;
}

}  // namespace shoal::test
