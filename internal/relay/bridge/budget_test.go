package bridge

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestAdmit(t *testing.T) {
	for _, c := range []struct {
		maxRate int
		specs   []Spec
		refusal []string
	}{
		{0, []Spec{{"a", 9000, 0}}, []string{""}},
		{100, []Spec{{"a", 100, 0}, {"b", 0, 0}}, []string{"", ""}},
		{100, []Spec{{"a", 101, 15}}, []string{"needs 101 kbit/s and --max-rate is 100"}},
		{300, []Spec{{"a", 200, 1}, {"b", 200, 1}}, []string{"", `only 100 of 300 are left after "a"`}},
		{300, []Spec{{"a", 200, 1}, {"b", 200, 2}, {"c", 100, 0}}, []string{`after "b" at precedence 2`, "", ""}},
		{300, []Spec{{"a", 200, 1}, {"b", 400, 2}}, []string{"", "needs 400"}},
	} {
		for i, err := range Admit(c.maxRate, c.specs) {
			if want := c.refusal[i]; (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("%v in %d: %q gets %v, want %q", c.specs, c.maxRate, c.specs[i].Title, err, want)
			}
		}
	}
}

// A stream is steady traffic, of so many bytes with headers every 20 ms.
type stream struct {
	flow  *flow
	class Class
	size  int
}

// percentPassed runs streams together, and measures once the burst is spent.
func percentPassed(streams ...stream) []int {
	const warmUp, measured = 1000, 1000
	passed := make([]int, len(streams))
	for n := range warmUp + measured {
		for i, s := range streams {
			if s.flow.allows(time.Duration(n)*20*ms, Network, s.class, s.size-headerBytes) && n >= warmUp {
				passed[i]++
			}
		}
	}
	for i := range passed {
		passed[i] = (passed[i]*100 + measured/2) / measured
	}
	return passed
}

func TestVideoGoesFirstAndControlLast(t *testing.T) {
	// Video takes 400 kbit/s, audio 80 and control 40.
	for maxRate, want := range map[int][]int{600: {100, 100, 100}, 320: {50, 100, 100}, 80: {0, 50, 100}, 20: {0, 0, 50}} {
		f := NewBudget(maxRate).open(Spec{})
		if got := percentPassed(stream{f, VideoClass, 1000}, stream{f, AudioClass, 200}, stream{f, ControlClass, 100}); !slices.Equal(got, want) {
			t.Errorf("in %d kbit/s %v%% pass, want %v%%", maxRate, got, want)
		}
	}
}

func TestSessionsShareABudget(t *testing.T) {
	// Each sends 80 kbit/s of audio, and there is room for 120.
	for _, c := range []struct {
		first, second Spec
		want          []int
	}{
		{Spec{Precedence: 1}, Spec{Precedence: 2}, []int{50, 100}},
		{Spec{Precedence: 2}, Spec{Precedence: 1}, []int{100, 50}},
		{Spec{Rate: 30, Precedence: 9}, Spec{Rate: 90}, []int{50, 100}}, // precedence buys nothing beyond the rate stated
	} {
		b := NewBudget(120)
		first, second := b.open(c.first), b.open(c.second)
		if got := percentPassed(stream{first, AudioClass, 200}, stream{second, AudioClass, 200}); !slices.Equal(got, c.want) {
			t.Errorf("of %v and %v, %v%% pass, want %v%%", c.first, c.second, got, c.want)
		}
	}
}

func TestEverySiteHearsOfPressure(t *testing.T) {
	w := newWorld(t, 1)
	a, b, c := w.host(0).listen(), w.host(1).listen(0, Video), w.host(2).listen(0, Video)
	w.relay(0, 0)
	narrow := w.relay(1, 0, func(c *Config) { c.Budget = NewBudget(200) })
	w.relay(2, 0)
	w.run(calm)
	var audio, video []string
	w.every(20*ms, 8*time.Second, func() {
		audio, video = append(audio, a.speak()), append(video, a.send(RTP(Video), 1000))
	})
	w.run(100 * ms)
	b.expect(len(audio), "audio", audio...)
	c.expect(len(video), "video, at a site with room for it", video...)
	if fetched := narrow.received[Video]; fetched > len(video)/4 {
		t.Errorf("the narrow link carried %d of %d video packets", fetched, len(video))
	}
	for _, h := range w.hosts {
		if !slices.Equal(h.pressure, []Class{VideoClass}) {
			t.Errorf("network %d was told of %v", h.network, h.pressure)
		}
	}

	w.run(videoPause)
	frame := a.send(RTP(Video), 1000)
	w.run(100 * ms)
	b.expect(1, "video, once there is room", frame)
}

func TestFullConnectionIsPressure(t *testing.T) {
	w, _, b, ra, _ := twoSites(t)
	b.listen()
	w.every(100*ms, 15*time.Second, func() { ra.step(func(now time.Duration) { ra.Overflow(now, AudioClass, 1) }) })
	if !slices.Equal(b.pressure, []Class{AudioClass, AudioClass}) {
		t.Errorf("in 15 s the member was told of %v", b.pressure)
	}
}

func TestSlowLinkGivesUpVideoToKeepAudio(t *testing.T) {
	w, a, b, _, rb := twoSites(t)
	b.listen(0, Video)
	rb.perByte = 25 * time.Microsecond // 320 kbit/s, for 490 of traffic
	w.run(calm)
	var audio []string
	w.every(20*ms, 3*time.Minute, func() {
		a.send(RTP(Video), 1000)
		audio = append(audio, a.speak())
	})
	w.run(calm)
	if got := b.got(audio...); got < len(audio)*93/100 {
		t.Errorf("%d of %d audio packets arrived", got, len(audio))
	}
	if want := slices.Repeat([]Class{VideoClass}, 5); !slices.Equal(b.pressure, want) { // after 0, 10, 30, 70 and 150 s
		t.Errorf("the member was told of %v, want %v", b.pressure, want)
	}
}
