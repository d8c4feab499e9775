package codec

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/internal/rig/testenv"
)

func encoder(t testing.TB, f Format) Encoder {
	t.Helper()
	if !slices.Contains(Sendable(), f.Name) {
		testenv.Unavailable(t, "this host cannot send "+f.Name)
	}
	e, err := NewEncoder(f)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func decoder(t testing.TB, f Format) Decoder {
	t.Helper()
	d, err := NewDecoder(f)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func encodeAll(t testing.TB, f Format, pcm []int16, packet int) (payloads [][]byte) {
	t.Helper()
	e := encoder(t, f)
	for samples := range slices.Chunk(pcm, packet) {
		payload := make([]byte, 1<<16)
		n, err := e.Encode(payload, samples)
		if err != nil {
			t.Fatal(err)
		}
		payloads = append(payloads, bytes.Clone(payload[:n]))
	}
	return payloads
}

func decodeAll(t testing.TB, d Decoder, payloads [][]byte) (pcm []int16) {
	t.Helper()
	samples := make([]int16, MaxSamples)
	for i, payload := range payloads {
		n, err := d.Decode(samples, payload)
		if err != nil {
			t.Fatalf("packet %d: %v", i, err)
		}
		pcm = append(pcm, samples[:n]...)
	}
	return pcm
}

func same[T comparable](t *testing.T, what string, got, want []T) {
	t.Helper()
	if len(got) != len(want) || len(want) == 0 {
		t.Fatalf("%s: length %d, want %d", what, len(got), len(want))
	}
	for i := range want {
		if got[i] != want[i] {
			t.Fatalf("%s: [%d] is %v, want %v", what, i, got[i], want[i])
		}
	}
}

// ordeal is speech followed by signals that reach the corners of fixed-point arithmetic.
func ordeal(t *testing.T) []int16 {
	random := rand.New(rand.NewPCG(1, 2))
	pcm := soundtest.Speech(t, 8000)
	for range 400 {
		gain, period := math.Exp2(random.Float64()*20), 1+random.IntN(130)
		shape := []func(i int) float64{
			func(int) float64 { return 0 },
			func(int) float64 { return float64(period%2*2 - 1) },
			func(int) float64 { return random.NormFloat64() },
			func(i int) float64 { return math.Sin(float64(i) * math.Pi / float64(period)) },
			func(i int) float64 { return float64(i/period%2*2 - 1) },
			func(i int) float64 { return float64(1 / (1 + i%period)) },
		}[random.IntN(6)]
		for i := range 160 * (1 + random.IntN(6)) {
			pcm = append(pcm, int16(min(max(gain*shape(i), math.MinInt16), math.MaxInt16)))
		}
	}
	return pcm
}

func noise(seed byte, n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}

func TestGSMIsBitExactWithLibgsm(t *testing.T) {
	f, pcm := Format{Name: "gsm", Rate: 8000, Channels: 1}, ordeal(t)
	frames := soundtest.Pipe(t, soundtest.Bytes(pcm), "toast -l")
	same(t, "encoded", slices.Concat(encodeAll(t, f, pcm, 4*160)...), frames)

	// Random frames hold what no encoder sends, such as lags out of range.
	for frame := range slices.Chunk(noise(1, 2000*33), 33) {
		frame[0] = 0xd0 | frame[0]&0xf
		frames = append(frames, frame...)
	}
	want := soundtest.Samples(soundtest.Pipe(t, frames, "untoast -l"))
	same(t, "decoded", decodeAll(t, decoder(t, f), slices.Collect(slices.Chunk(frames, 4*33))), want)
}

// No tool at hand has an RTP payloader for DVI4, but ffmpeg's KVAG files hold the same codes in the
// same order, after a header of their own.
func TestDVI4AgainstFFmpeg(t *testing.T) {
	const kvagHeader, packet = 14, 160
	f, pcm := Format{Name: "dvi4", Rate: 8000, Channels: 1}, ordeal(t)
	path := filepath.Join(t.TempDir(), "codes")
	soundtest.Pipe(t, soundtest.Bytes(pcm), "ffmpeg -f s16le -ar 8000 -i - -c adpcm_ima_ssi -f kvag", path)
	kvag, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	want := soundtest.Samples(soundtest.Pipe(t, kvag, "ffmpeg -f kvag -i - -f s16le -"))

	var codes []byte
	for i, payload := range encodeAll(t, f, pcm, packet) {
		codes = append(codes, payload[dvi4Header:]...)
		// A fresh decoder for each packet shows that the header carries all the state.
		same(t, fmt.Sprint("packet ", i), decodeAll(t, decoder(t, f), [][]byte{payload}), want[i*packet:][:packet])
		if i > 0 && int16(binary.BigEndian.Uint16(payload)) != want[i*packet-1] {
			t.Fatalf("packet %d: header % x does not hold the sample before it, %d", i, payload[:dvi4Header], want[i*packet-1])
		}
	}
	same(t, "codes", codes, kvag[kvagHeader:])
}

func TestG711AgainstSox(t *testing.T) {
	var codes []byte
	for code := range 256 {
		codes = append(codes, byte(code))
	}
	var ramp []int16
	for s := math.MinInt16; s <= math.MaxInt16; s++ {
		ramp = append(ramp, int16(s))
	}
	for name, soxType := range map[string]string{"pcmu": "ul", "pcma": "al"} {
		f, expand := Format{Name: name, Rate: 8000, Channels: 1}, "sox -D -r 8000 -t "+soxType+" - -t s16 -L -"
		same(t, name, decodeAll(t, decoder(t, f), [][]byte{codes}), soundtest.Samples(soundtest.Pipe(t, codes, expand)))

		back := soundtest.Samples(soundtest.Pipe(t, slices.Concat(encodeAll(t, f, ramp, 160)...), expand))
		for i, s := range ramp {
			if halfStep := 8 + math.Abs(float64(s))/32; math.Abs(float64(back[i])-float64(s)) > halfStep {
				t.Fatalf("%s: %d comes back as %d", name, s, back[i])
			}
		}
	}
}

// gstreamerCases carry RTP through pipes, each packet after its length (RFC 4571).
var gstreamerCases = []struct {
	Format
	pay, depay string
	minSNR     float64 // dB
	maxDelay   int
}{
	{Format{Name: "pcmu", Rate: 8000, Channels: 1}, "mulawenc ! rtppcmupay", "rtppcmudepay ! mulawdec", 35, 0},
	{Format{Name: "pcma", Rate: 8000, Channels: 1}, "alawenc ! rtppcmapay", "rtppcmadepay ! alawdec", 35, 0},
	{Format{Name: "gsm", Rate: 8000, Channels: 1}, "gsmenc ! rtpgsmpay", "rtpgsmdepay ! gsmdec", 8, 0},
	{Format{Name: "l16", Rate: 48000, Channels: 1}, "rtpL16pay", "rtpL16depay", 90, 0},
	{Format{Name: "l16", Rate: 44100, Channels: 2}, "rtpL16pay", "rtpL16depay", 90, 0},
	{Format{Name: "l24", Rate: 48000, Channels: 1}, "rtpL24pay", "rtpL24depay", 90, 0},
	{Format{Name: "l24", Rate: 96000, Channels: 2}, "rtpL24pay max-ptime=1000000", "rtpL24depay", 90, 0},
	{Format{Name: "opus", Rate: 48000, Channels: 2}, "opusenc ! rtpopuspay", "rtpopusdepay ! opusdec", 5, 320},
}

func gstreamerSends(t *testing.T, f Format, pcm []int16, pay string) (payloads [][]byte) {
	t.Helper()
	stream := soundtest.Pipe(t, soundtest.Bytes(pcm), fmt.Sprintf("gst-launch-1.0 -q fdsrc"+
		" ! rawaudioparse pcm-format=s16le num-channels=1 sample-rate=%d ! audioconvert dithering=none"+
		" ! audio/x-raw,channels=%d ! %s ! rtpstreampay ! fdsink", f.Rate, f.Channels, pay))
	for len(stream) > 0 {
		end := 2 + int(binary.BigEndian.Uint16(stream))
		var packet rtp.Packet
		if err := packet.Unmarshal(stream[2:end]); err != nil {
			t.Fatal(err)
		}
		payloads, stream = append(payloads, packet.Payload), stream[end:]
	}
	return payloads
}

func gstreamerReceives(t *testing.T, f Format, payloads [][]byte, packet int, depay string) []int16 {
	t.Helper()
	var stream []byte
	for i, payload := range payloads {
		header := rtp.Header{Version: 2, PayloadType: 96, SequenceNumber: uint16(i), Timestamp: uint32(i * packet), SSRC: 1}
		wire, err := rtp.Packet{Header: header, Payload: payload}.Marshal()
		if err != nil {
			t.Fatal(err)
		}
		stream = append(binary.BigEndian.AppendUint16(stream, uint16(len(wire))), wire...)
	}
	return soundtest.Samples(soundtest.Pipe(t, stream, fmt.Sprintf("gst-launch-1.0 -q fdsrc"+
		" ! application/x-rtp-stream,media=audio,payload=96,encoding-name=%s,clock-rate=%d,channels=%d ! rtpstreamdepay ! %s"+
		" ! audioconvert dithering=none ! audio/x-raw,format=S16LE,channels=1 ! fdsink sync=false",
		strings.ToUpper(f.Name), f.Rate, f.Channels, depay)))
}

func TestRTPBothWaysWithGStreamer(t *testing.T) {
	for _, c := range gstreamerCases {
		t.Run(fmt.Sprintf("%s-%d-%d", c.Name, c.Rate, c.Channels), func(t *testing.T) {
			t.Parallel()
			speech, packet := soundtest.Speech(t, c.Rate), c.Rate/50
			for way, got := range map[string][]int16{
				"from": decodeAll(t, decoder(t, c.Format), gstreamerSends(t, c.Format, speech, c.pay)),
				"to":   gstreamerReceives(t, c.Format, encodeAll(t, c.Format, speech, packet), packet, c.depay),
			} {
				snr := soundtest.SNR(speech, got, c.maxDelay)
				t.Logf("%s GStreamer: %.1f dB", way, snr)
				if snr < c.minSNR {
					t.Errorf("%s GStreamer: SNR %.1f dB, want %v", way, snr, c.minSNR)
				}
			}
		})
	}
}

// Each channel has its own tone, as from an AES67 device, in packets of 1 ms.
func TestManyChannelsFromSox(t *testing.T) {
	raw := soundtest.Pipe(t, nil, "sox -D -n -r 48000 -c 8 -t s24 -B - synth 0.2"+
		" sine 500 sine 1000 sine 1500 sine 2000 sine 2500 sine 3000 sine 3500 sine 4000 vol 0.5")
	pcm := decodeAll(t, decoder(t, Format{Name: "L24", Rate: 48000, Channels: 8}), slices.Collect(slices.Chunk(raw, 48*8*3)))
	for hz := 500.0; hz <= 4000; hz += 500 {
		if got := soundtest.Amplitude(pcm, hz, 48000); math.Abs(got-16384/8) > 20 {
			t.Errorf("%v Hz has amplitude %.0f, want an eighth of 16384", hz, got)
		}
	}
}

func TestOpusWithoutLibopus(t *testing.T) {
	if _, err := findLibopus([]string{"/no/such/libopus.so.0"}); err == nil {
		t.Error("a missing library was found")
	}
	speech := soundtest.Speech(t, opusRate)
	mono, stereo := Format{Name: "opus", Rate: opusRate, Channels: 1}, Format{Name: "opus", Rate: opusRate, Channels: 2}
	for name, payloads := range map[string][][]byte{
		"ours":         encodeAll(t, stereo, speech, 960),
		"SILK, 60 ms":  gstreamerSends(t, mono, speech, "opusenc audio-type=voice bandwidth=wideband bitrate=16000 frame-size=60 ! rtpopuspay"),
		"CELT, stereo": gstreamerSends(t, stereo, speech, "opusenc bitrate=128000 frame-size=10 ! rtpopuspay"),
	} {
		fallback, err := newGoOpusDecoder()
		if err != nil {
			t.Fatal(err)
		}
		snr := soundtest.SNR(decodeAll(t, decoder(t, stereo), payloads), decodeAll(t, fallback, payloads), 0)
		t.Logf("%s: %.1f dB", name, snr)
		if snr < 40 {
			t.Errorf("%s: the fallback is only %.1f dB from libopus", name, snr)
		}
	}
}
