package mixer

import (
	"strings"
	"testing"

	"github.com/ctconf/ct/rtpmedia/internal/codec"
	"github.com/ctconf/ct/rtpmedia/internal/endpoint"
)

func TestWhatCannotBePlayedIsNamedOnceWithItsCause(t *testing.T) {
	const seconds = 50 // frames
	for _, c := range []struct {
		payloadType uint8
		size, every int
		told        string
	}{
		{99, 160, 1, "does not say what its payload type 99 is|is played now"},
		{9, 160, 1, "payload type 9 (G722 at 8000 Hz)|is played now"},
		{3, 160, 1, "do not fit their format|is played now"},
		{0, 8000, 1, "too long|is played now"},
		{96, 9002, 1, "too long|is played now"},
		{99, 160, 10, "Some audio from member bob at 10.0.0.1 is not played"},
		{13, 1, 1, ""},
	} {
		r := newRoom(t, false)
		r.mixer.config.Formats[9], r.mixer.config.Formats[13] = codec.Format{Name: "g722", Rate: 8000}, codec.Format{Name: "cn", Rate: 8000}
		bob := r.speaker("bob", nil)
		r.speakers = nil // the test sends for him
		r.listener.tell("unmute bob")
		odd, good, n := make([]byte, c.size), make([]byte, frame), 0
		send := func(broken bool) {
			out := endpoint.Outgoing{Timestamp: uint32(n * frame), Payload: good}
			if n++; broken && n%c.every == 0 {
				out.PayloadType, out.Payload = c.payloadType, odd
			}
			bob.Bus(bob.heartbeat, r.now)
			bob.Send(out, r.now)
			r.step()
		}
		for i := range 8 * seconds {
			send(i > seconds*3/2)
		}
		if allocations := testing.AllocsPerRun(2*seconds, func() { send(true) }); allocations > 0 {
			t.Errorf("%+v: %v allocations for a packet", c, allocations)
		}
		for range 3 * seconds {
			send(false)
		}
		want := strings.FieldsFunc(c.told, func(r rune) bool { return r == '|' })
		for i := range max(len(want), len(r.told)) {
			if len(want) != len(r.told) || !strings.Contains(r.told[i], want[i]) {
				t.Errorf("%+v: told %q", c, r.told)
			}
		}
	}
}
