#include "clusterctl/grammar/grammar.h"

#include <algorithm>

#include "common/base/text.h"

namespace shoal::ctl {

std::string_view Parameter::name() const {
  const std::string_view rest = names.substr(is_flag() ? names.find("--") : 0);
  return rest.substr(0, rest.find(','));
}

std::vector<std::string_view> Parameter::choices() const {
  if (value.empty() || LowerCase(value) != value) return {};
  return Split(value, '|');
}

void Arguments::Add(const Parameter& parameter, std::string value) {
  values_[parameter.names].push_back(std::move(value));
}

std::vector<std::string> Arguments::All(const Parameter& parameter) const {
  return Has(parameter) ? values_.at(parameter.names) : std::vector<std::string>();
}

std::string Arguments::Text(const Parameter& parameter, std::string_view otherwise) const {
  return Has(parameter) ? values_.at(parameter.names).back() : std::string(otherwise);
}

size_t Arguments::Choice(const Parameter& parameter) const {
  const std::vector<std::string_view> choices = parameter.choices();
  return std::ranges::find(choices, Text(parameter, choices.front())) - choices.begin();
}

Outcome<void> Arguments::RequireAtMostOne(const Parameter& one, const Parameter& other) const {
  if (!Has(one) || !Has(other)) return {};
  return FailWith(ExitCode::kUsage, "{} excludes {}", one.name(), other.name());
}

std::string_view Verb::family() const {
  const size_t space = name.find(' ');
  return name.substr(0, space == std::string_view::npos ? 0 : space);
}

std::string_view Verb::last_word() const { return name.substr(name.find(' ') + 1); }

}  // namespace shoal::ctl
