package capture

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/rtpmedia/internal/codec"
	"github.com/ctconf/ct/rtpmedia/internal/endpoint"
)

const rate = 8000

var formats = []Format{
	{0, codec.Format{Name: "pcmu", Rate: 8000}},
	{3, codec.Format{Name: "gsm", Rate: 8000}},
	{97, codec.Format{Name: "l24", Rate: 48000}},
}

// microphone is a Capture in simulated time, with a record of what it did.
type microphone struct {
	*Capture
	now            time.Time
	barred         bool
	sent           []string // "timestamp:type:bytes", with a * for the marker
	said, warnings []string
	board          health.Board
}

func newMicrophone(t *testing.T, formats []Format) *microphone {
	m := &microphone{now: time.Unix(1e9, 0)}
	var err error
	m.Capture, err = New(Config{Rate: rate, Formats: formats, Suppress: true, Sender: m,
		Say: func(words ...string) { m.said = append(m.said, strings.Join(words, " ")) },
		Report: func(c health.Change) {
			if m.board.Apply(c) {
				m.warnings = append(m.warnings, c.String())
			}
		}})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func (m *microphone) Me() string             { return "me" }
func (m *microphone) MaySend(time.Time) bool { return !m.barred }

func (m *microphone) Send(out endpoint.Outgoing, _ time.Time) bool {
	packet := fmt.Sprintf("%d:%d:%d", out.Timestamp, out.PayloadType, len(out.Payload))
	if out.Marker {
		packet += "*"
	}
	m.sent = append(m.sent, packet)
	return true
}

func (m *microphone) hear(pcm []int16) {
	for frame := range slices.Chunk(pcm, 160) {
		m.now = m.now.Add(Frame)
		m.Write(frame, m.now)
	}
}

func (m *microphone) speak(frames int) { m.hear(soundtest.Tone(400, 8000, rate, 160*frames)) }

func (m *microphone) tell(message string) { m.Bus(strings.Fields(message), m.now) }

func (m *microphone) expect(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(m.sent, " "); got != want {
		t.Errorf("sent %q, want %q", got, want)
	}
	m.sent = nil
}

func (m *microphone) activity() []string {
	return slices.DeleteFunc(slices.Clone(m.said), func(s string) bool { return strings.HasPrefix(s, "level") })
}

func TestTheClockRunsOnThroughEveryKindOfSilence(t *testing.T) {
	m := newMicrophone(t, formats)
	m.speak(2)
	m.expect(t, "0:0:160* 160:0:160")

	m.hear(make([]int16, rate))
	m.sent = nil
	m.speak(1)
	m.expect(t, "8320:0:160*")

	m.barred = true
	m.speak(10)
	m.barred = false
	m.speak(1)
	m.expect(t, "10080:0:160*")

	m.Stop(m.now)
	m.now = m.now.Add(time.Second)
	m.speak(1)
	m.expect(t, "18240:0:160*")

	m.now = m.now.Add(time.Second) // a pipe that stalls
	m.speak(1)
	m.expect(t, "26400:0:160*")
}

func TestAFormatChangeSendsWhatWasPending(t *testing.T) {
	m := newMicrophone(t, formats)
	m.tell("select_format GSM 4")
	m.speak(2)
	m.tell("select_format gsm 4")
	m.speak(5)
	m.tell("select_format l24")
	m.speak(1)
	m.expect(t, "0:3:132* 640:3:99 1120:97:720 1360:97:720 1600:97:720 1840:97:720")
}

func TestAFormatThatCannotBeSentIsReportedOnce(t *testing.T) {
	m := newMicrophone(t, append([]Format{{9, codec.Format{Name: "g722", Rate: 8000}}}, formats...))
	for _, name := range []string{"g722", "gsm 999", "mp3", "mp3"} {
		m.tell("select_format " + name)
	}
	m.speak(6)
	m.expect(t, "0:3:198*")
	if len(m.warnings) != 3 || !strings.Contains(m.warnings[0], "sent as pcmu") || !strings.Contains(m.warnings[1], "again") ||
		!strings.Contains(m.warnings[2], `"mp3"`) {
		t.Errorf("warnings %q", m.warnings)
	}
}

func TestSpeechIsToldFromNoiseEvenWithoutTheFloor(t *testing.T) {
	for _, noise := range []float64{0, 30, 300} {
		m, random := newMicrophone(t, formats), rand.New(rand.NewPCG(1, 0))
		m.barred = true
		room := func(pcm []int16) []int16 {
			for i := range pcm {
				pcm[i] += int16(noise * random.NormFloat64())
			}
			return pcm
		}
		m.hear(room(make([]int16, 8*rate))) // it learns the background
		m.said = nil
		m.hear(room(make([]int16, 5*rate)))
		m.hear(room(soundtest.Speech(t, rate)))
		m.hear(room(make([]int16, rate)))
		if got := m.activity(); !slices.Equal(got, []string{"speech", "silence"}) || len(m.sent) > 0 {
			t.Errorf("noise of %v: said %q and sent %d packets", noise, got, len(m.sent))
		}
	}
}

func TestASteadySoundIsNeverTakenForBackground(t *testing.T) {
	m := newMicrophone(t, formats)
	m.speak(3000)
	m.Stop(m.now)
	m.Stop(m.now)
	if last := m.said[len(m.said)-3:]; len(m.sent) != 3000 || !slices.Equal(last, []string{"level me 75", "silence", "level me 0"}) {
		t.Errorf("sent %d packets, and ended with %q", len(m.sent), last)
	}
}
