// ramify-catalyst PORT SCRIPT...: runs Catalyst scripts on what the plugin sends. PORT is that of
// a ParaView on this machine, or 0 for no live connection.
//
// A process of its own, since a script can end it in many ways, and since Catalyst starts MPI.
#include <unistd.h>
#include <vtkCPDataDescription.h>
#include <vtkCPInputDataDescription.h>
#include <vtkCPPipeline.h>
#include <vtkCPProcessor.h>
#include <vtkCPPythonScriptV2Helper.h>
#include <vtkNew.h>
#include <vtkObjectFactory.h>
#include <vtkSMPropertyHelper.h>
#include <vtkUnstructuredGrid.h>
#include <vtkXMLUnstructuredGridReader.h>

#include <cerrno>
#include <string>

#include "protocol.hpp"

namespace ramify::outputs {
namespace {

/// Like ParaView's pipeline for version-2 scripts, except that the study decides on a connection.
class ScriptPipeline : public vtkCPPipeline {
public:
  static ScriptPipeline* New() { VTK_STANDARD_NEW_BODY(ScriptPipeline); }

  bool prepare(const std::string& script, int live_port) {
    live_port_ = live_port;
    return helper_->PrepareFromScript(script);
  }

  int RequestDataDescription(vtkCPDataDescription* description) override {
    if (helper_->IsImported()) {
      return helper_->RequestDataDescription(description) ? 1 : 0;
    }
    // A script looks at its channels while it is imported, so it needs the first ones.
    for (const char* channel : channels) {
      description->GetInputDescriptionByName(channel)->AllFieldsOn();
      description->GetInputDescriptionByName(channel)->GenerateMeshOn();
    }
    return 1;
  }

  int CoProcess(vtkCPDataDescription* description) override {
    if (!helper_->IsImported() &&
        !(helper_->Import(description) && helper_->CatalystInitialize(description))) {
      has_failed = true;
      return 0;
    }
    vtkSMPropertyHelper(helper_->GetOptions(), "EnableCatalystLive").Set(live_port_ != 0 ? 1 : 0);
    vtkSMPropertyHelper(helper_->GetOptions(), "CatalystLiveURL")
        .Set(("127.0.0.1:" + std::to_string(live_port_)).c_str());
    has_failed = has_failed || !helper_->CatalystExecute(description);
    return has_failed ? 0 : 1;
  }

  int Finalize() override {
    has_failed = (helper_->IsImported() && !helper_->CatalystFinalize()) || has_failed;
    return has_failed ? 0 : 1;
  }

  static inline bool has_failed = false;

private:
  vtkNew<vtkCPPythonScriptV2Helper> helper_;
  int live_port_ = 0;
};

bool receive(void* buffer, std::size_t size) {
  for (auto* next = static_cast<char*>(buffer); size > 0;) {
    const ssize_t n = ::read(worker_socket, next, size);
    if (n > 0) {
      next += n;
      size -= n;
    } else if (n == 0 || errno != EINTR) {
      return false;
    }
  }
  return true;
}

bool receive_grid(vtkCPInputDataDescription& channel) {
  std::uint64_t size = 0;
  if (!receive(&size, sizeof size)) {
    return false;
  }
  std::string file(size, '\0');
  if (!receive(file.data(), size)) {
    return false;
  }
  const vtkNew<vtkXMLUnstructuredGridReader> reader;
  reader->ReadFromInputStringOn();
  reader->SetInputString(file);
  reader->Update();
  const vtkNew<vtkUnstructuredGrid> grid;
  grid->ShallowCopy(reader->GetOutput());
  channel.SetGrid(grid);
  return true;
}

bool reply(Reply answer) {
  const Reply sent = ScriptPipeline::has_failed ? Reply::failed : answer;
  return ::write(worker_socket, &sent, 1) == 1 && sent != Reply::failed;
}

void serve(vtkCPProcessor& processor) {
  const vtkNew<vtkCPDataDescription> description;
  for (const char* channel : channels) {
    description->AddInput(channel);
  }
  for (Offer offer; receive(&offer, sizeof offer);) {
    description->SetTimeData(offer.time, offer.time_step);
    if (processor.RequestDataDescription(description) != 0) {
      reply(Reply::wanted);
      for (const char* channel : channels) {
        if (!receive_grid(*description->GetInputDescriptionByName(channel))) {
          return;
        }
      }
      processor.CoProcess(description);
    }
    if (!reply(Reply::done)) {
      return;
    }
  }
}

}  // namespace
}  // namespace ramify::outputs

int main(int argc, char** argv) {
  using namespace ramify::outputs;
  const vtkNew<vtkCPProcessor> processor;
  processor->Initialize();
  for (int i = 2; i < argc; ++i) {
    const vtkNew<ScriptPipeline> pipeline;
    if (!pipeline->prepare(argv[i], std::stoi(argv[1]))) {
      return 1;
    }
    processor->AddPipeline(pipeline);
  }
  serve(*processor);
  processor->Finalize();
  return reply(Reply::done) ? 0 : 1;
}
