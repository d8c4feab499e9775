package conference

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/host/health"
)

const (
	// A tool that dies is restarted after firstPause. The pause doubles up to
	// lastPause for as long as it keeps dying within settleTime of its start.
	firstPause = 100 * time.Millisecond
	lastPause  = 5 * time.Second
	settleTime = 5 * time.Second
	// exitTime is how long a tool has to close its recording before it is killed.
	exitTime = 2 * time.Second
	// lastWordsSize bounds what is kept of a tool's standard error.
	lastWordsSize = 1024
)

// Audio says how to run the audio tool.
type Audio struct {
	Program      string // the path of ct
	In, Out, VAD string // as for ct audio; empty for its defaults
	Channels     []int  // the only ones to play of a stream with several
	Mic          bool   // the microphone starts on
	// Append goes on with the recording of an earlier conference, whose sample
	// rate is Rate.
	Append bool
	Rate   int
	RawIn  *os.File
	RawOut io.Writer // these two serve an In or Out of "-"
}

// A tool keeps one `ct audio` process running. The process reads its
// microphone switch from a pipe and exits when that closes, so it cannot
// outlive ct however ct ends. Only the loop calls its methods.
type tool struct {
	conference *Conference
	audio      Audio
	seat       *seat    // the one to serve
	process    *process // nil between runs
	runs       int
	pause      time.Duration
	pausing    bool
	stuck      bool // as last reported
}

type process struct {
	cmd       *exec.Cmd
	pipe      io.WriteCloser
	lastWords tail
	started   time.Time
	dismissed bool
	greeted   bool // it has been heard on the bus
	gone      chan struct{}
}

// serve has the tool work for a seat, ending its work for any other first.
func (t *tool) serve(st *seat) {
	if t.seat != st && t.process != nil {
		t.process.dismiss()
	}
	t.seat = st
	if t.process != nil || t.pausing || st.files.noSession {
		return
	}
	if !exists(st.files.sessionPath) { // someone has tidied up
		if t.conference.writeSession(st); st.files.noSession {
			return
		}
	}
	if err := t.start(); err != nil {
		t.onFailure(err.Error(), true)
	}
}

func (t *tool) command() *exec.Cmd {
	a := t.audio
	cmd := exec.Command(a.Program, "audio", t.seat.files.sessionPath, "--child", "--bus", strconv.Itoa(t.seat.bus.Number()),
		"--iface="+t.conference.options.Interface, "--in="+a.In, "--out="+a.Out, "--vad="+cmp.Or(a.VAD, "on"))
	if t.runs > 0 || a.Append {
		cmd.Args = append(cmd.Args, "--append")
	}
	if a.Rate != 0 {
		cmd.Args = append(cmd.Args, "--rate", strconv.Itoa(a.Rate))
	}
	for _, channel := range a.Channels {
		cmd.Args = append(cmd.Args, "--channels", strconv.Itoa(channel))
	}
	cmd.Env = append(os.Environ(), "CT_HOME="+string(t.conference.options.Home))
	if a.In == "-" {
		cmd.ExtraFiles = []*os.File{a.RawIn}
	}
	if a.Out == "-" {
		cmd.Stdout = a.RawOut
	}
	cmd.WaitDelay = exitTime
	return cmd
}

func (t *tool) start() error {
	p := &process{cmd: t.command(), started: time.Now(), gone: make(chan struct{})}
	t.runs++
	p.cmd.Stderr = &p.lastWords
	var err error
	if p.pipe, err = p.cmd.StdinPipe(); err != nil {
		return err
	}
	if err := p.cmd.Start(); err != nil {
		return err
	}
	t.process = p
	t.setMic(t.audio.Mic)
	go func() {
		p.cmd.Wait()
		close(p.gone)
		t.conference.post(t.onExit)
	}()
	return nil
}

func (t *tool) onExit() {
	p := t.process
	t.process = nil
	if p.dismissed {
		return
	}
	settled := time.Since(p.started) >= settleTime
	state := p.cmd.ProcessState
	t.onFailure(cmp.Or(p.lastWords.line(), state.String()), !settled && state.ExitCode() > 0)
}

// review judges a tool that has had time to settle: it has recovered from any
// earlier death, and is stuck if it has not yet spoken.
func (t *tool) review() {
	c, p := t.conference, t.process
	if p == nil || time.Since(p.started) < settleTime {
		return
	}
	if t.pause > 0 {
		t.pause = 0
		c.Report(health.Cleared(toolStopped, "The audio tool is running again"))
	}
	// On a plain stream a tool need not wait for anyone, and may say nothing.
	switch stuck := !p.greeted && c.member != nil; {
	case stuck && !t.stuck:
		t.stuck = true
		c.Report(health.Raised(toolStuck, "You have no audio, because the audio tool does not answer.", "Run ct doctor, which checks the sound server and the bus."))
	case !stuck && t.stuck:
		t.stuck = false
		c.Report(health.Cleared(toolStuck, "The audio tool has answered"))
	}
}

// onHello notes that a tool has spoken on a seat's bus.
func (t *tool) onHello(st *seat) {
	if t.process != nil && t.seat == st {
		t.process.greeted = true
	}
}

// onFailure restarts the tool after a pause. If it refused to start the very
// first time, as the user joined, the user asked for something impossible, and is
// told at once.
func (t *tool) onFailure(cause string, refused bool) {
	c := t.conference
	if refused && t.runs == 1 && !t.audio.Append && c.now() < settleTime {
		t.pausing = true
		c.fail(errors.New(cause))
		return
	}
	c.Report(health.Raised(toolStopped, fmt.Sprintf("The audio tool stopped (%s).", cause), "Starting it again."))
	t.pause, t.pausing = min(max(2*t.pause, firstPause), lastPause), true
	time.AfterFunc(t.pause, func() { c.post(func() { t.pausing = false }) })
}

func (t *tool) setMic(on bool) {
	t.audio.Mic = on
	if t.process == nil {
		return
	}
	line := "mic off\n"
	if on {
		line = "mic on\n"
	}
	io.WriteString(t.process.pipe, line) // if the tool has died, the next one is told
}

// stop ends the tool and waits until it has gone.
func (t *tool) stop() {
	if t.process != nil {
		t.process.dismiss()
		<-t.process.gone
	}
}

func (p *process) dismiss() {
	if !p.dismissed {
		p.dismissed = true
		p.pipe.Close()
		time.AfterFunc(exitTime, func() { p.cmd.Process.Kill() })
	}
}

// A tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	*t = append(*t, p...)
	*t = (*t)[max(0, len(*t)-lastWordsSize):]
	return len(p), nil
}

// line returns ct's last error message, without what sound libraries print.
func (t tail) line() (last string) {
	for line := range strings.Lines(string(t)) {
		if message, ours := strings.CutPrefix(line, "ct: "); ours {
			last = strings.TrimSpace(message)
		}
	}
	return last
}
