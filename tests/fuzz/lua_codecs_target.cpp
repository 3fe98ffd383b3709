// cmsgpack, struct and cjson, as a script calls them. What they decode can be encoded, and then
// decodes to the same. The first byte of the input picks the module.

#include "common/base/text.h"
#include "node/scripting/scripting.h"
#include "tests/fuzz/copies.h"

namespace shoal::fuzz {
namespace {

constexpr std::string_view kCodecChecks = R"(#!lua name=checks
-- cmsgpack packs nothing deeper than 16, and a table that is a key cannot be looked up.
local function comparable(value, depth)
  if type(value) ~= 'table' then return true end
  for key, inner in pairs(value) do
    if depth == 15 or type(key) == 'table' or not comparable(inner, depth + 1) then return false end
  end
  return true
end

local function same(a, b)
  if type(a) ~= 'table' or type(b) ~= 'table' then return a == b or (a ~= a and b ~= b) end
  for key, inner in pairs(a) do if not same(inner, b[key]) then return false end end
  for key in pairs(b) do if a[key] == nil then return false end end
  return true
end

local function check_cmsgpack(_, words)
  pcall(cmsgpack.unpack, words[1])
  pcall(cmsgpack.unpack_limit, words[1], 2, 1)
  local ok, _, value = pcall(cmsgpack.unpack_one, words[1])
  if not ok then return end
  local packed = cmsgpack.pack(value)
  assert(not comparable(value, 0) or same(value, cmsgpack.unpack(packed)), 'cmsgpack changes it')
end

local function check_struct(_, words)
  local format, data = string.match(words[1], '^([^|]*)|?(.*)$')
  local is_sized, size = pcall(struct.size, format)
  pcall(struct.pack, format, tonumber(data) or data, -1, data, 2 ^ 63, 0 / 0, 1e300)
  pcall(struct.unpack, format, data, tonumber(data))
  local values = {pcall(struct.unpack, format, data)}
  if not values[1] or not is_sized then return end
  assert(values[#values] == size + 1, 'struct.unpack takes another size')
  assert(#struct.pack(format, unpack(values, 2)) == size, 'struct.pack gives another size')
end

local function check_cjson(_, words)
  local ok, value = pcall(cjson.decode, words[1])
  if not ok then return end
  -- It refuses numbers that are not finite, and rounds the others.
  local is_encoded, text = pcall(cjson.encode, value)
  if not is_encoded then return end
  local rounded = cjson.decode(text)
  assert(type(value) ~= 'string' or value == rounded, 'cjson changes a string')
  assert(same(rounded, cjson.decode(cjson.encode(rounded))), 'cjson changes it')
end

redis.register_function('m', check_cmsgpack)
redis.register_function('s', check_struct)
redis.register_function('j', check_cjson)
)";

class LuaCodecsTarget final : public Target {
 public:
  LuaCodecsTarget() {
    SHOAL_CHECK(Run(node_.run, {"FUNCTION", "LOAD", std::string(kCodecChecks)}).starts_with('$'));
  }

  Status Check(std::string_view input) override {
    if (input.find_first_of("msj") != 0) return {};
    const std::string reply =
        Run(node_.run, {"FCALL", {input.front()}, "0", std::string(input.substr(1))});
    const bool was_stopped = reply.find("script-memory-limit") != std::string::npos;
    return reply == "$-1\r\n" || was_stopped ? Status() : Error(Printable(reply));
  }

  Texts Examples() override {
    return {"m\x94\x01\xa1x\xc3\x82\xa1k\xcd\x01\x02\xff\xcb\x3f\xf1\x02\x03\x04\x05\x06\x07",
            "m\xd9\x02xy\xd2\xff\x01\x01\x01\xca\x7f\xc1\x01\x01\xc0",
            "s>!4bHi3xlfd c2|0123456789012345678901234567890123456789",
            "s<Bc0I16|\002ab0123456789012345",
            "si8|-1e19",
            R"(j{"a": [1, -2.5e3, true, null, {}], "b\n": "\u00e9\ud83d\ude00\/"})"};
  }

  Texts Dictionary() override {
    return {"c0",  "!8",  "i32",   "2147483647", "\\u", "\\ud800", "1e308", "nan",
            "inf", "0x1", "false", "null",       "[[",  "]]",      "{\"\":"};
  }

 private:
  test::TestNode node_;
  scripting::Settings settings_{.memory_limit = 8 << 20};
  scripting::Scripting scripting_{{node_.engine, node_.keyspace, settings_, node_.clock}};
};

}  // namespace

std::unique_ptr<Target> MakeLuaCodecsTarget() { return std::make_unique<LuaCodecsTarget>(); }

}  // namespace shoal::fuzz
