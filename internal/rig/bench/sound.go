package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/ctconf/ct/internal/rig/soundtest"
)

const (
	sampleRate   = 8000
	samplePeriod = time.Second / sampleRate
	packetPeriod = 20 * time.Millisecond

	// speakerTurns is how many grants one speaker gets. Its successor's packets
	// meet the listener's blocks in another phase.
	speakerTurns = 5
	// betweenTurns lets the last speaker's sound die away.
	betweenTurns = 150 * time.Millisecond

	soundMilliseconds = 80
)

// measureSound has a chair, a speaker and a listener, each on its own host.
func measureSound(l *lab, p plan) error {
	file, members, err := l.gather(1)
	if err != nil {
		return err
	}
	chair := members[0]
	tone, err := l.toneFile()
	if err != nil {
		return err
	}
	listening, err := l.newHost()
	if err != nil {
		return err
	}
	speaking, err := l.newHost()
	if err != nil {
		return err
	}
	const audible = 2000
	onsets := make(chan time.Time, 1)
	listener := listening.command(l.ct, "join", file, "--name", "listener", "--in", "none", "--out", "-")
	if err := play(listener, func(pcm []int16, at time.Time) {
		if onset, found := firstAbove(audible, pcm, at); found {
			select {
			case onsets <- onset:
			default:
			}
		}
	}); err != nil {
		return err
	}
	turn := func(speaker *attendee) (time.Duration, error) {
		chair.poll(revokeFloor, nil)
		for quiet := false; !quiet; {
			select {
			case <-onsets:
			case <-time.After(betweenTurns + rand.N(packetPeriod)):
				quiet = chair.observed().speaker == ""
			}
		}
		granted := time.Now()
		chair.poll(giveFloor, map[string]string{"who": speaker.observed().id})
		select {
		case onset := <-onsets:
			return onset.Sub(granted), nil
		case <-time.After(patience):
			return 0, fmt.Errorf("the listener heard nothing within %v", patience)
		}
	}

	var delays []time.Duration
	for n := 1; len(delays) < p.rounds; n++ {
		speaker, err := startReady(l.joinCommand(speaking, file, memberName(n), "--in", tone, "--out", "none"))
		if err != nil {
			return err
		}
		time.Sleep(toolStart)
		for range min(speakerTurns, p.rounds-len(delays)) {
			delay, err := turn(speaker)
			if err != nil {
				return err
			}
			delays = append(delays, delay)
		}
		speaker.quit()
	}
	t := newTable("grants\tmedian ms\tp95 ms\tp99 ms")
	t.row("%d\t%s\t%s\t%s", len(delays), ms(delays, 50), ms(delays, 95), ms(delays, 99))
	t.atMost("p95 ms", milliseconds(percentile(delays, 95)), soundMilliseconds)
	t.print()
	return nil
}

// toolStart lets a newcomer's audio tool start, and its source be announced.
const toolStart = 500 * time.Millisecond

// play starts a program that writes raw samples, and hands them on as they come.
func play(cmd *exec.Cmd, hear func(pcm []int16, at time.Time)) error {
	out, in, err := os.Pipe()
	if err != nil {
		return err
	}
	defer in.Close()
	cmd.Stdout = in
	go func() {
		defer out.Close()
		for buf := make([]byte, 1<<16); ; {
			n, err := out.Read(buf)
			at := time.Now()
			if err == nil && n%2 == 1 {
				_, err = io.ReadFull(out, buf[n:n+1])
				n++
			}
			if err != nil {
				return
			}
			hear(soundtest.Samples(buf[:n]), at)
		}
	}()
	return cmd.Start()
}

// firstAbove returns when the first sample above a level would sound, if a
// player began on the block at once.
func firstAbove(level int16, pcm []int16, at time.Time) (time.Time, bool) {
	i := slices.IndexFunc(pcm, func(s int16) bool { return s > level || s < -level })
	return at.Add(time.Duration(i) * samplePeriod), i >= 0
}
