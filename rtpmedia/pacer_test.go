package rtpmedia

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestThePacerKeepsToRealTimeAtAnyRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, rate := range []int{8000, 11025, 44100} {
			start, samples := time.Now(), 0
			p := pacer{beat: start, period: block, sleep: time.Sleep, slack: playerSlack}
			for range 500 {
				samples += len(p.wait(nil, rate))
				time.Sleep(block / 3)
			}
			if samples != 10*rate || time.Since(start) != 10*time.Second+block/3 {
				t.Errorf("%d samples at %d Hz in %v", samples, rate, time.Since(start))
			}
		}
	})
}

func TestAfterAHoldUpOnlyARecordingCatchesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for slack, want := range map[time.Duration]int{playerSlack: 1, recordingSlack: 250} {
			p := pacer{beat: time.Now(), period: block, sleep: time.Sleep, slack: slack}
			time.Sleep(5 * time.Second)
			blocks := 0
			for resumed := time.Now(); time.Since(resumed) == 0; blocks++ {
				p.wait(nil, 8000)
			}
			if blocks-1 != want {
				t.Errorf("with a slack of %v, %d blocks came at once, want %d", slack, blocks-1, want)
			}
		}
	})
}

func TestAPipeFromAFastClockNeverBacksUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		p := pacer{beat: start, period: block, sleep: time.Sleep, slack: inputSlack, selfPaced: true}
		for i := range 50 * 3600 {
			p.wait(nil, 1)
			ready := start.Add(time.Duration(i+1) * (block - block/5000))
			if time.Now().After(ready) {
				t.Fatalf("frame %d waited %v", i, time.Since(ready))
			}
			time.Sleep(time.Until(ready))
		}
	})
}
