package codec

import (
	"slices"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/soundtest"
)

var formats = []Format{
	{Name: "pcmu", Rate: 8000, Channels: 1}, {Name: "pcma", Rate: 8000, Channels: 1}, {Name: "dvi4", Rate: 8000, Channels: 1}, {Name: "gsm", Rate: 8000, Channels: 1},
	{Name: "l16", Rate: 48000, Channels: 1}, {Name: "l24", Rate: 48000, Channels: 2}, {Name: "opus", Rate: 48000, Channels: 2},
}

// eachFormat gives a test 20 ms of sound and the payload that it makes.
func eachFormat(t *testing.T, test func(t *testing.T, f Format, pcm []int16, payload []byte)) {
	for _, f := range formats {
		t.Run(f.Name, func(t *testing.T) {
			pcm := soundtest.Tone(440, 8000, f.Rate, f.Rate/50)
			test(t, f, pcm, encodeAll(t, f, pcm, len(pcm))[0])
		})
	}
}

func TestEveryFormatIsTested(t *testing.T) {
	var tested []string
	for _, f := range formats {
		tested = append(tested, f.Name)
	}
	same(t, "formats", tested, Receivable())
}

func TestPacketsAllocateNothing(t *testing.T) {
	eachFormat(t, func(t *testing.T, f Format, pcm []int16, payload []byte) {
		e, d, out, room := encoder(t, f), decoder(t, f), make([]int16, MaxSamples), make([]byte, 9000)
		if n := testing.AllocsPerRun(50, func() { e.Encode(room, pcm); d.Decode(out, payload) }); n != 0 {
			t.Errorf("%v allocations a packet", n)
		}
	})
}

func TestShortBuffersAreRefused(t *testing.T) {
	eachFormat(t, func(t *testing.T, f Format, pcm []int16, payload []byte) {
		if _, err := encoder(t, f).Encode(nil, pcm); err != ErrNoRoom {
			t.Errorf("Encode: %v", err)
		}
		for _, room := range []int{0, len(pcm) - 1} {
			if _, err := decoder(t, f).Decode(make([]int16, room), payload); err == nil {
				t.Errorf("Decode fitted %d samples in %d", len(pcm), room)
			}
		}
	})
}

func TestFitIsWhatAPayloadHolds(t *testing.T) {
	const bytes = 1000
	eachFormat(t, func(t *testing.T, f Format, _ []int16, _ []byte) {
		pcm := soundtest.Tone(440, 8000, f.Rate, f.Fit(bytes))
		n, err := encoder(t, f).Encode(make([]byte, bytes), pcm)
		if err != nil || n == 0 || f.Name != "opus" && n < bytes*95/100 {
			t.Errorf("%d samples took %d bytes: %v", len(pcm), n, err)
		}
	})
}

func TestMalformedPayloadsAreRefused(t *testing.T) {
	for _, c := range []struct {
		Format
		payload []byte
	}{
		{Format{Name: "gsm", Rate: 8000, Channels: 1}, make([]byte, 33)},
		{Format{Name: "gsm", Rate: 8000, Channels: 1}, []byte{0xd0}},
		{Format{Name: "dvi4", Rate: 8000, Channels: 1}, []byte{0, 0, 0}},
		{Format{Name: "dvi4", Rate: 8000, Channels: 1}, []byte{0, 0, 89, 0, 0}},
		{Format{Name: "l24", Rate: 48000, Channels: 2}, make([]byte, 9)},
		{Format{Name: "opus", Rate: 48000, Channels: 2}, nil},
		{Format{Name: "opus", Rate: 48000, Channels: 2}, []byte{3}},
	} {
		if _, err := decoder(t, c.Format).Decode(make([]int16, MaxSamples), c.payload); err != errMalformed {
			t.Errorf("%s % x: %v", c.Name, c.payload, err)
		}
	}
}

func TestUnusableFormatsSayWhy(t *testing.T) {
	for f, want := range map[Format]string{
		{Name: "G722", Rate: 8000, Channels: 1}:    `"G722" is not supported: use one of pcmu,`,
		{Name: "gsm", Rate: 16000, Channels: 1}:    "runs at 8000 Hz",
		{Name: "l16", Rate: 0, Channels: 1}:        "at 0 Hz",
		{Name: "l24", Rate: 48000, Channels: 1000}: "1000 channels",
	} {
		if _, err := NewDecoder(f); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: %v, want %q", f, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for seed := range byte(64) {
		f.Add(noise(seed, 3*int(seed)))
	}
	f.Add(slices.Concat([]byte{0xd0}, noise(0, 32)))
	pcm := make([]int16, MaxSamples)
	f.Fuzz(func(t *testing.T, payload []byte) {
		fallback, _ := newGoOpusDecoder()
		decoders := []Decoder{fallback}
		for _, format := range formats {
			decoders = append(decoders, decoder(t, format))
		}
		for _, d := range decoders {
			if n, err := d.Decode(pcm, payload); n < 0 || n > len(pcm) || err != nil && n != 0 {
				t.Errorf("%T: %d samples, %v", d, n, err)
			}
		}
	})
}

// BenchmarkPacket times 20 ms of speech.
func BenchmarkPacket(b *testing.B) {
	decode := func(d Decoder, payloads [][]byte) func(*testing.B) {
		return func(b *testing.B) {
			pcm := make([]int16, MaxSamples)
			for i := 0; b.Loop(); i++ {
				d.Decode(pcm, payloads[i%len(payloads)])
			}
		}
	}
	for _, f := range formats {
		speech, packet := soundtest.Speech(b, f.Rate), f.Rate/50
		payloads := encodeAll(b, f, speech, packet)
		b.Run(f.Name+"/encode", func(b *testing.B) {
			e, room := encoder(b, f), make([]byte, 9000)
			for i := 0; b.Loop(); i++ {
				e.Encode(room, speech[i%len(payloads)*packet:][:packet])
			}
		})
		b.Run(f.Name+"/decode", decode(decoder(b, f), payloads))
		if f.Name == "opus" {
			fallback, _ := newGoOpusDecoder()
			b.Run("opus/decode-without-libopus", decode(fallback, payloads))
		}
	}
}
