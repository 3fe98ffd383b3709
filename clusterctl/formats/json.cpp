#include "clusterctl/formats/json.h"

#include <google/protobuf/util/json_util.h>

#include "common/base/text.h"

namespace shoal::ctl {

std::string ToJson(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = true;
  options.always_print_primitive_fields = true;
  options.preserve_proto_field_names = true;
  std::string json;
  SHOAL_CHECK(google::protobuf::util::MessageToJsonString(message, &json, options).ok());
  return json;
}

Status FromJson(const std::string& json, google::protobuf::Message& message) {
  google::protobuf::util::JsonParseOptions options;
  options.ignore_unknown_fields = true;
  const auto status = google::protobuf::util::JsonStringToMessage(json, &message, options);
  if (status.ok()) return {};
  const std::string cause(status.message());
  return Error(Printable(cause.substr(0, cause.find('\n'))));
}

}  // namespace shoal::ctl
