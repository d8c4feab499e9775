package main

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// TestQuick runs every measurement at a tiny size. Each checks its own result,
// such as who is in the mix, so it must come to a verdict; which one depends on
// the machine.
func TestQuick(t *testing.T) {
	if exec.Command("unshare", "--net", "--pid", "--fork", "--mount-proc", "true").Run() != nil {
		testenv.Unavailable(t, "namespaces need Linux and root")
	}
	for _, program := range []string{"ip", "nsenter", "nft", "ffmpeg", "gst-launch-1.0"} {
		testenv.Program(t, program)
	}
	bench := filepath.Join(t.TempDir(), "bench")
	if err := run(exec.Command("go", "build", "-buildvcs=false", "-o", bench, "."), ""); err != nil {
		t.Fatal(err)
	}
	// They mostly wait, so they can overlap. Each share links ct once.
	const shareSize = 2
	var running sync.WaitGroup
	for share := range slices.Chunk(measurements, shareSize) {
		running.Go(func() { checkQuick(t, bench, share) })
	}
	running.Wait()
}

func checkQuick(t *testing.T, bench string, share []measurement) {
	args := []string{"-quick"}
	for _, m := range share {
		args = append(args, m.name)
	}
	out, err := exec.Command(bench, args...).CombinedOutput()
	reports := strings.Split(string(out), "\n== ")[1:]
	if err != nil || len(reports) != len(share) {
		t.Errorf("%v\n%s", err, out)
	}
	for _, report := range reports {
		if !strings.Contains(report, ", target at ") || strings.Contains(report, "NaN") {
			t.Errorf("no verdict in %s", report)
		}
	}
}

func TestPercentileIsByNearestRank(t *testing.T) {
	var samples []int
	for n := 200; n > 0; n-- {
		samples = append(samples, n)
	}
	got := []int{median(samples), percentile(samples, 95), percentile(samples, 99), percentile(samples[190:], 99), median(samples[:1])}
	if want := []int{100, 190, 198, 10, 200}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFigureHasThreeDigits(t *testing.T) {
	for x, want := range map[float64]string{0: "0", 0.04321: "0.0432", 1: "1.00", 12.34: "12.3", 5234.5: "5234", -2: "-2.00"} {
		if got := figure(x); got != want {
			t.Errorf("figure(%v) = %s, want %s", x, got, want)
		}
	}
}

func TestRoundEndsOnlyWithTheLastMember(t *testing.T) {
	var f finishLine
	earlier, _ := f.next(3)
	speaker, crossed := f.next(3)
	f.applied(0, speaker)
	f.applied(1, speaker)
	f.applied(1, speaker)
	f.applied(2, earlier)
	if len(crossed) > 0 {
		t.Fatal("a repeat or a straggler ended the round")
	}
	if f.applied(2, speaker); len(crossed) == 0 {
		t.Fatal("the last member did not end the round")
	}
}

func TestForgedGrantIsNotApplied(t *testing.T) {
	var f finishLine
	f.timing.Store(true)
	g := newGrants(&f)
	speaker, crossed := f.next(2)
	var grant []byte
	g.contender("", func(sent []byte) error { grant = sent; return nil })[0].handOff(speaker)
	forged := slices.Clone(grant)
	forged[grantSize/2]++
	if g.receive(1, forged); len(crossed) > 0 {
		t.Fatal("a forged grant was applied")
	}
	if g.receive(1, grant); len(crossed) == 0 {
		t.Fatal("the true grant was not applied")
	}
}

func TestOnlyLivingGoroutinesCount(t *testing.T) {
	const trace = `SCHED 0ms: gomaxprocs=2
  P0: status=1 schedtick=0
  G1: status=4(select) m=nil lockedm=nil
  G2: status=6() m=nil lockedm=nil
SCHED 1000ms: gomaxprocs=2
  G1: status=2() m=0 lockedm=nil
  G2: status=4(IO wait) m=nil lockedm=nil
SCHED 2000ms: gomaxprocs=2
  G1: status=2() m=0 lockedm=nil
`
	var got []int
	countGoroutines(strings.NewReader(trace), func(n int) { got = append(got, n) })
	if want := []int{1, 2}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestOnsetCountsThePlaceInTheBlock(t *testing.T) {
	at, block := time.Now(), make([]int16, packetSamples)
	block[80] = -5000
	if onset, found := firstAbove(2000, block, at); !found || onset.Sub(at) != 10*time.Millisecond {
		t.Errorf("got %v, %v", onset.Sub(at), found)
	}
}
