// A SoapySDR "radio" that plays or records a cf32 file.
// Arguments: path; and for receiving, overflow_at and lost, both in samples.
// Settings are appended to PATH.log.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <chrono>
#include <fstream>
#include <thread>

namespace {

constexpr long kSampleBytes = 8;

class FileRadio : public SoapySDR::Device {
public:
    explicit FileRadio(SoapySDR::Kwargs args)
        : path_(args["path"]),
          overflow_at_(args.count("overflow_at") ? std::stol(args["overflow_at"]) : -1),
          lost_(args.count("lost") ? std::stol(args["lost"]) : 0) {}

    size_t getNumChannels(const int) const override { return 1; }
    std::vector<std::string> listAntennas(const int, const size_t) const override { return {"TX/RX"}; }
    std::vector<std::string> listGains(const int, const size_t) const override { return {"TUNER"}; }
    std::vector<std::string> listFrequencies(const int, const size_t) const override { return {"RF"}; }
    SoapySDR::Range getGainRange(const int, const size_t, const std::string&) const override { return {0, 62}; }
    SoapySDR::RangeList getSampleRateRange(const int, const size_t) const override { return {{1e6, 20e6}}; }
    double getSampleRate(const int, const size_t) const override { return rate_; }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return 4096; }

    void setSampleRate(const int, const size_t, const double rate) override { log("rate", rate_ = rate); }
    void setGain(const int, const size_t, const std::string&, const double gain) override { log("gain", gain); }
    void setFrequency(const int, const size_t, const double hz, const SoapySDR::Kwargs&) override { log("frequency", hz); }

    SoapySDR::Stream* setupStream(const int direction, const std::string&, const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override {
        file_.open(path_, std::ios::binary | (direction == SOAPY_SDR_RX ? std::ios::in : std::ios::out));
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, const size_t most, int& flags, long long&,
                   const long) override {
        flags = 0;
        if (position_ == overflow_at_) {
            overflow_at_ = -1;
            file_.seekg(lost_ * kSampleBytes, std::ios::cur);
            return SOAPY_SDR_OVERFLOW;
        }
        const long wanted = overflow_at_ < 0 ? most : std::min<long>(most, overflow_at_ - position_);
        file_.read(static_cast<char*>(buffers[0]), wanted * kSampleBytes);
        const long count = file_.gcount() / kSampleBytes;
        position_ += count;
        if (count > 0) return count;
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
        return SOAPY_SDR_TIMEOUT;
    }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, const size_t count, int&,
                    const long long, const long) override {
        file_.write(static_cast<const char*>(buffers[0]), count * kSampleBytes).flush();
        return count;
    }

private:
    void log(const char* what, double value) const {
        std::ofstream(path_ + ".log", std::ios::app) << what << ' ' << static_cast<long>(value) << '\n';
    }

    std::string path_;
    std::fstream file_;
    long overflow_at_, lost_, position_ = 0;
    double rate_ = 2e6;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& args) {
    return args.count("path") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const SoapySDR::Kwargs& args) {
    if (!args.count("path")) throw std::runtime_error("no such device");
    return new FileRadio(args);
}

SoapySDR::Registry registration("dscdma_file", &find, &make, SOAPY_SDR_ABI_VERSION);

}  // namespace
