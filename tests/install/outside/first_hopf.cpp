// Runs a study through the library, and prints where its step "branch" has its first Hopf point.
#include <cstdio>
#include <ramify/study/run.hpp>

int main(int argc, char** argv) {
  try {
    const ramify::Results results = ramify::run_study(ramify::read_study(argv[argc - 1]));
    const ramify::StepResult& branch = results.step("branch");
    const ramify::Point& hopf = branch.point("HB1");
    std::printf("%s %.12g\n", hopf.label.c_str(), hopf.parameters[branch.varied[0]]);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
