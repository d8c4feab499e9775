package confbus

import (
	"bytes"
	"errors"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/testenv"
)

func connect(t *testing.T, open func(int) (*Bus, error), n int) *Bus {
	t.Helper()
	bus, err := open(n)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { bus.Close() })
	bus.conn.SetReadDeadline(time.Now().Add(testenv.Patience))
	return bus
}

func expect(t *testing.T, bus *Bus, want string) {
	t.Helper()
	if got, err := bus.Receive(); err != nil || got.String() != want {
		t.Fatalf("received %q, %v; want %q", got, err, want)
	}
}

func TestEveryoneHearsAllButThemselves(t *testing.T) {
	ct := connect(t, Claim, 0)
	audio, video := connect(t, Open, ct.Number()), connect(t, Open, ct.Number())
	audio.conn.Write([]byte("not a bus packet"))
	audio.Send("hello")
	expect(t, ct, "hello")
	expect(t, video, "hello")
	ct.Send("notice", "two words")
	expect(t, audio, "notice {two words}")

	audio.Close()
	if _, err := audio.Receive(); !errors.Is(err, net.ErrClosed) {
		t.Errorf("Receive after Close: %v", err)
	}
}

func TestOneClaimWins(t *testing.T) {
	first := connect(t, Claim, 0)
	if _, err := Claim(first.Number()); err == nil || !strings.Contains(err.Error(), "taken") {
		t.Fatalf("second claim: %v", err)
	}
	first.Close()
	connect(t, Claim, first.Number())
}

func TestFreeBusesDiffer(t *testing.T) {
	numbers := make([]int, 200) // enough that random picks alone would collide
	var claims sync.WaitGroup
	for i := range numbers {
		claims.Go(func() {
			bus, err := Claim(0)
			if err != nil {
				t.Error(err)
				return
			}
			t.Cleanup(func() { bus.Close() })
			numbers[i] = bus.Number()
		})
	}
	claims.Wait()
	slices.Sort(numbers)
	if distinct := len(slices.Compact(numbers)); distinct != len(numbers) {
		t.Errorf("%d claims got %d buses", len(numbers), distinct)
	}
}

func TestBusNumbers(t *testing.T) {
	for _, n := range []int{-1, 0, lastBus + 1} {
		if _, err := Open(n); err == nil {
			t.Errorf("opened bus %d", n)
		}
	}
}

func TestPacketLayout(t *testing.T) {
	packet, _ := encode(Message{"mute", []string{"all"}})
	if !bytes.HasPrefix(packet, []byte("\x0e\xf5\xee\x0a\x00\x00")) || string(packet[8:]) != "mute all\x00" {
		t.Errorf("packet %q", packet)
	}
	if packet, _ := encode(Message{Verb: "who"}); len(packet)-headerSize == addressSize {
		t.Errorf("vic would read %q as an address", packet)
	}
	if packet, err := encode(Message{Verb: strings.Repeat("x", 503)}); len(packet) != 512 {
		t.Errorf("longest message: %d bytes, %v", len(packet), err)
	}
	if _, err := encode(Message{Verb: strings.Repeat("x", 504)}); err == nil {
		t.Error("encoded a packet over 512 bytes")
	}
}

func TestDecode(t *testing.T) {
	const big, little = "\x0e\xf5\xee\x0a\x00\x00\x12\x34", "\x0a\xee\xf5\x0e\x00\x00\x34\x12"
	for packet, want := range map[string]string{
		big + "focus bob\x00":                   "focus bob",
		little + "focus bob\x00":                "focus bob",
		big + "focus bob\x00padding":            "focus bob",
		big + "focus bob":                       "",
		big + "focus {bob\x00":                  "",
		big + " \x00":                           "",
		big + strings.Repeat("x", 504) + "\x00": "",
		"12345678focus bob\x00":                 "",
	} {
		if got, ok := decode([]byte(packet)); ok != (want != "") || ok && got.String() != want {
			t.Errorf("decode(%q) = %q, %v; want %q", packet, got, ok, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, list := range []string{"mute all", `a {b {c}} "d\te" \x41\u00e9\777`, `\`} {
		f.Add([]byte("\x0e\xf5\xee\x0a\x00\x00\x00\x00" + list + "\x00"))
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		m, ok := decode(packet)
		if !ok {
			return
		}
		if words, _ := splitList(m.String()); !slices.Equal(words, append([]string{m.Verb}, m.Args...)) {
			t.Errorf("%#v reads back as %q", m, words)
		}
	})
}
