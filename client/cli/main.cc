// The `lacuna` command.

#include <exception>
#include <iostream>
#include <memory>
#include <new>
#include <vector>

#include "client/cli/formats/failure.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/session.h"
#include "server/resources/resident_memory.h"

int main(int argc, char** argv) {
  namespace cli = lacuna::cli;
  lacuna::server::KeepFreedMemory();
  try {
    cli::Session session;
    std::vector<std::unique_ptr<cli::Command>> commands;
    commands.push_back(cli::MakeDemoCommand());
    commands.push_back(cli::MakeMeasureCommand());
    commands.push_back(cli::MakeRecoverCommand());
    commands.push_back(cli::MakeEmbedCommand());
    commands.push_back(cli::MakeCertifyCommand());
    commands.push_back(cli::MakePlanCommand());
    commands.push_back(cli::MakeMaskCommand());
    commands.push_back(cli::MakeInfoCommand());
    commands.push_back(cli::MakeHealthCommand());
    return cli::RunCommandLine({argv + 1, argv + argc}, commands, session);
  } catch (const cli::Failure& failure) {
    std::cerr << "lacuna: " << failure.what() << '\n';
    return failure.status();
  } catch (const std::bad_alloc&) {
    std::cerr << "lacuna: out of memory\n";
  } catch (const std::exception& error) {
    std::cerr << "lacuna: " << error.what() << '\n';
  }
  return cli::kFailed;
}
