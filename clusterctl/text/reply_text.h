// A node's reply to a command, for people and for JSON.
#pragma once

#include <google/protobuf/struct.pb.h>

#include <string>

#include "common/resp/reply_parser.h"

namespace shoal::ctl {

// An element a line, and a line of a text a line. It does not end in a line break.
std::string RenderReply(const resp::Reply& reply);

google::protobuf::Value ToJsonValue(const resp::Reply& reply);

// The bytes if they are UTF-8, as JSON demands, and else made printable.
std::string ToJsonText(std::string_view bytes);

}  // namespace shoal::ctl
