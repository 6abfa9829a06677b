// A SoapySDR "radio" that plays or records a cf32 file, with the bad habits of real drivers.
// It clips a frequency to its band without a word, and starts near full gain.
// Arguments: path, and optionally
//   rate_factor: the rate it has, over the one asked for
//   stuck: 1 to keep its frequency, 2 its gain, 3 its bandwidth, whatever it is told
//   queue: samples held when sending, which leave at the sample rate and are discarded on closing
//   like: airspy, bladerf, lime or sdrplay, for the rates, filters and gains of that driver
//   channels: how many it receives on, which are interleaved in the file
//   overflow_at, lost: when receiving, in samples
// The settings with which a stream starts are written to PATH.log.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <unistd.h>
#include <algorithm>
#include <chrono>
#include <fstream>
#include <iomanip>
#include <thread>

namespace {

using Clock = std::chrono::steady_clock;
using Names = std::vector<std::string>;
constexpr long kSampleBytes = 8;

double number(const SoapySDR::Kwargs& args, const char* key, double usual) {
    return args.count(key) ? std::stod(args.at(key)) : usual;
}

class FileRadio : public SoapySDR::Device {
public:
    explicit FileRadio(const SoapySDR::Kwargs& args)
        : path_(args.at("path")),
          like_(args.count("like") ? args.at("like") : ""),
          rate_factor_(number(args, "rate_factor", 1)),
          stuck_(number(args, "stuck", 0)),
          queue_(number(args, "queue", 0)),
          overflow_at_(number(args, "overflow_at", -1)),
          lost_(number(args, "lost", 0)),
          channels_(number(args, "channels", 1)) {
        if (like_ == "bladerf") bandwidth_ = 28e6;
        if (like_ == "sdrplay") bandwidth_ = 1.536e6;
    }

    size_t getNumChannels(const int) const override { return channels_; }
    Names listAntennas(const int, const size_t) const override { return {"TX/RX"}; }
    Names listGains(const int, const size_t) const override { return {like_ == "sdrplay" ? "IFGR" : "TUNER"}; }
    Names listFrequencies(const int, const size_t) const override { return {"RF"}; }
    bool hasGainMode(const int, const size_t) const override { return true; }
    // Newer RTL-SDR blocks pass this, and gr-soapy refuses an argument that is not listed.
    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override {
        SoapySDR::ArgInfo length;
        length.key = "bufflen";
        return {length};
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return 4096; }

    SoapySDR::Range getGainRange(const int, const size_t, const std::string&) const override {
        return like_ == "sdrplay" ? SoapySDR::Range(20, 59) : SoapySDR::Range(0, 62);
    }
    SoapySDR::RangeList getSampleRateRange(const int, const size_t) const override {
        if (like_ == "airspy") return {{10e6, 10e6}, {2.5e6, 2.5e6}};
        return {{1e6, 20e6}};
    }
    SoapySDR::RangeList getBandwidthRange(const int, const size_t) const override {
        if (like_ == "airspy") return {};
        if (like_ == "lime") return {{5e6, 40e6}, {50e6, 130e6}};
        if (like_ == "sdrplay") return {{6e5, 6e5}, {1.536e6, 1.536e6}, {5e6, 5e6}, {8e6, 8e6}};
        return {{1e6, 28e6}};
    }
    SoapySDR::RangeList getFrequencyRange(const int, const size_t) const override { return {{70e6, 6e9}}; }

    double getSampleRate(const int, const size_t) const override { return rate_; }
    double getBandwidth(const int, const size_t) const override { return bandwidth_ || like_ != "lime" ? bandwidth_ : -1; }
    double getFrequency(const int, const size_t) const override { return frequency_; }
    double getGain(const int, const size_t, const std::string&) const override { return gain_; }

    void setSampleRate(const int, const size_t, const double rate) override { rate_ = rate * rate_factor_; }
    void setBandwidth(const int, const size_t, const double hz) override {
        if (stuck_ != 3) bandwidth_ = hz;
    }
    void setGainMode(const int, const size_t, const bool automatic) override { automatic_ = automatic; }
    void setGain(const int, const size_t, const std::string&, const double gain) override {
        if (stuck_ != 2) gain_ = gain;
    }
    void setFrequency(const int, const size_t, const double hz, const SoapySDR::Kwargs&) override {
        if (stuck_ != 1) frequency_ = std::max(70e6, std::min(hz, 6e9));
    }

    SoapySDR::Stream* setupStream(const int direction, const std::string&, const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override {
        std::ofstream(path_ + ".log") << std::setprecision(12) << "{\"rate\": " << rate_
            << ", \"frequency\": " << frequency_ << ", \"gain\": " << gain_
            << ", \"bandwidth\": " << bandwidth_ << ", \"agc\": " << automatic_ << "}";
        file_.open(path_, std::ios::binary | (direction == SOAPY_SDR_RX ? std::ios::in : std::ios::out));
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    void closeStream(SoapySDR::Stream*) override {
        file_.close();
        if (queue_ && truncate(path_.c_str(), kSampleBytes * std::min(position_, played()))) std::abort();
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, const size_t most, int& flags, long long&,
                   const long) override {
        flags = 0;
        if (position_ == overflow_at_) {
            overflow_at_ = -1;
            file_.seekg(lost_ * channels_ * kSampleBytes, std::ios::cur);
            return SOAPY_SDR_OVERFLOW;
        }
        const long wanted = overflow_at_ < 0 ? most : std::min<long>(most, overflow_at_ - position_);
        std::vector<long long> samples(wanted * channels_);
        file_.read(reinterpret_cast<char*>(samples.data()), samples.size() * kSampleBytes);
        const long count = file_.gcount() / kSampleBytes / channels_;
        for (long n = 0; n < count * channels_; ++n)
            static_cast<long long*>(buffers[n % channels_])[n / channels_] = samples[n];
        position_ += count;
        if (count > 0) return count;
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
        return SOAPY_SDR_TIMEOUT;
    }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, const size_t count, int&,
                    const long long, const long) override {
        if (!position_) started_ = Clock::now();
        while (queue_ && position_ > played() + queue_) std::this_thread::sleep_for(std::chrono::milliseconds(2));
        file_.write(static_cast<const char*>(buffers[0]), count * kSampleBytes).flush();
        position_ += count;
        return count;
    }

private:
    long played() const { return rate_ * std::chrono::duration<double>(Clock::now() - started_).count(); }

    std::string path_, like_;
    double rate_factor_;
    long stuck_, queue_, overflow_at_, lost_, channels_, position_ = 0;
    double rate_ = 2e6, bandwidth_ = 0, frequency_ = 2.4e9, gain_ = 52;
    bool automatic_ = false;
    std::fstream file_;
    Clock::time_point started_;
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
