// Protobuf's JSON form, with the field names of the .proto files.
#pragma once

#include <string>

#include "common/base/result.h"

namespace google::protobuf {
class Message;
}  // namespace google::protobuf

namespace shoal::ctl {

std::string ToJson(const google::protobuf::Message& message);

// Passes over fields that it does not know.
Status FromJson(const std::string& json, google::protobuf::Message& message);

}  // namespace shoal::ctl
