#include "clusterctl/verbs/credentials.h"

#include <cstdlib>

#include "clusterctl/verbs/invocation.h"
#include "common/base/files.h"
#include "common/net/tls_context.h"

namespace shoal::ctl {
namespace {

constexpr Parameter FileFlag(std::string_view name, std::string_view help) {
  return {name, "FILE", help, Parameter::Count::kOptional, Parameter::Kind::kPath};
}

constexpr Parameter kUser{"--user", "NAME", "The ACL user to act as; the default one if not given"};
constexpr Parameter kPasswordFile =
    FileFlag("--password-file", "A file whose first line is the password");
constexpr Parameter kAskPassword{"--askpass", "", "Ask for the password at the terminal"};
constexpr Parameter kTls{"--tls", "", "Use TLS, as each of the next four flags does too"};
constexpr Parameter kAuthorities =
    FileFlag("--cacert", "The authorities to trust; the system's if not given");
constexpr Parameter kOwnCertificate = FileFlag("--cert", "The certificate to show");
constexpr Parameter kOwnKey = FileFlag("--key", "Its private key, which must not be encrypted");
constexpr Parameter kServerName{
    "--sni", "NAME", "The name that each node's certificate must have, if not its address"};

constexpr size_t kPemSizeLimit = size_t{16} << 20;

Outcome<std::string> ReadPassword(const Arguments& arguments) {
  if (const auto alone = arguments.RequireAtMostOne(kPasswordFile, kAskPassword); !alone)
    return alone.error();
  if (arguments.Has(kAskPassword)) return Console::AskSecret("Password: ");
  if (!arguments.Text(kPasswordFile).empty()) return ReadFirstLine(kPasswordFile, arguments);
  for (const char* name : {"SHOAL_PASSWORD", "REDISCLI_AUTH"}) {
    const char* password = std::getenv(name);
    if (password != nullptr && *password != '\0') return password;
  }
  return "";
}

Outcome<std::shared_ptr<const Certificates>> ReadCertificates(const Arguments& arguments) {
  const std::array flags{kTls, kAuthorities, kOwnCertificate, kOwnKey, kServerName};
  if (std::ranges::none_of(flags, [&](const Parameter& flag) { return arguments.Has(flag); }))
    return nullptr;

  const auto context =
      net::TlsContext::Create({.client = {arguments.Text(kOwnCertificate), arguments.Text(kOwnKey)},
                               .ca_file = arguments.Text(kAuthorities),
                               .checks_names = true,
                               .server_name = arguments.Text(kServerName)});
  if (!context) return Failure{ExitCode::kUsage, context.error().message};
  Certificates certificates{.context = *context, .server_name = arguments.Text(kServerName)};
  for (const auto& [flag, text] : {std::pair(kAuthorities, &certificates.authorities),
                                   {kOwnCertificate, &certificates.own},
                                   {kOwnKey, &certificates.key}}) {
    const Result<std::string> pem =
        arguments.Text(flag).empty() ? "" : ReadFile(arguments.Text(flag), kPemSizeLimit);
    if (!pem) return FailWith(ExitCode::kUsage, "{}: {}", flag.name(), pem.error().message);
    *text = *pem;
  }
  return std::make_shared<const Certificates>(std::move(certificates));
}

}  // namespace

std::vector<Parameter> CredentialFlags() {
  return {kUser,        kPasswordFile,   kAskPassword, kTls,
          kAuthorities, kOwnCertificate, kOwnKey,      kServerName};
}

Outcome<Access> ReadCredentials(const Arguments& arguments) {
  const auto certificates = ReadCertificates(arguments);
  if (!certificates) return certificates.error();
  const Outcome<std::string> password = ReadPassword(arguments);
  if (!password) return password.error();
  return Access{arguments.Text(kUser), *password, *certificates};
}

}  // namespace shoal::ctl
