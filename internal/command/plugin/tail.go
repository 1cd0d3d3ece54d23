package plugin

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/cli-runtime/pkg/genericclioptions"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/client"
	"github.com/sense-operator/sense/internal/command/printer"
)

func newTailCommand(flags *genericclioptions.ConfigFlags) *cobra.Command {
	format := printer.Table
	var count int
	command := &cobra.Command{
		Use:   "tail LOOP",
		Short: "Print a loop's tuples as they come",
		Long: `Print a loop's tuples as they come.

It carries on after a dropped connection or a restart of the loop node, and says
on standard error which it was. In the loop's namespace you need to get
sensingloops, pods and the loop's Secret, and to create pods/portforward.`,
		Example: `  kubectl sense tail lab
  kubectl sense tail lab -o csv --count 100 > lab.csv`,
		Args:              oneLoop,
		ValidArgsFunction: completeLoop(flags),
		RunE: func(cmd *cobra.Command, args []string) error {
			if count < 0 {
				return fmt.Errorf("--count is %d: give a number of tuples, or 0 for no end", count)
			}
			connector, err := connect(flags, args[0])
			if err != nil {
				return err
			}
			out := printer.New(format, cmd.OutOrStdout(), printer.Options{Warnings: cmd.ErrOrStderr()})
			err = tail(cmd.Context(), connector, count, out, cmd.ErrOrStderr())
			if cmd.Context().Err() != nil {
				err = nil // An interrupt is the usual way to end.
			}
			return cmp.Or(err, out.Close())
		},
	}
	command.Flags().VarP(&format, "output", "o", "output format: table, json or csv")
	command.Flags().IntVar(&count, "count", 0, "exit after this many tuples; 0 for no end")
	completeFlag(command, "output", "table", "json", "csv")
	return command
}

func tail(ctx context.Context, connector *Connector, count int, out printer.Printer, stderr io.Writer) error {
	reader, err := connector.Follow(ctx, narrate(stderr))
	if err != nil {
		return err
	}
	defer reader.Close()

	// Without this, a loop that selects nothing would look like a hang.
	if loop, err := connector.Loop(ctx); err == nil {
		if ready := meta.FindStatusCondition(loop.Status.Conditions, v1alpha1.ConditionReady); ready != nil && ready.Status == metav1.ConditionFalse {
			fmt.Fprintf(stderr, "The loop is not ready (%s): %s\n", ready.Reason, ready.Message)
		}
	}
	for tuples := 0; count == 0 || tuples < count; {
		line, err := reader.Next()
		if err != nil {
			return withoutURL(err)
		}
		if err := out.Print(line); err != nil {
			return err
		}
		if line.Tuple != nil {
			tuples++
		}
	}
	return nil
}

// narrate tells the user about the connection, and gives each cause only once
// in a row, since an outage may last days.
func narrate(stderr io.Writer) func(client.Event) {
	var lastCause string
	return func(event client.Event) {
		switch event.Type {
		case client.EventDisconnected:
			lastCause = ""
			fmt.Fprintf(stderr, "The stream stopped after seq %d (%v). Reconnecting.\n", event.Position.Seq, event.Err)
		case client.EventRetrying:
			if cause := withoutURL(event.Err).Error(); cause != lastCause {
				lastCause = cause
				fmt.Fprintf(stderr, "Still trying: %s\n", cause)
			}
		case client.EventResumed:
			fmt.Fprintf(stderr, "The connection dropped and is back. Run %s goes on after seq %d.\n", event.Position.Run, event.Position.Seq)
		case client.EventRestarted:
			fmt.Fprintf(stderr, "The loop node restarted. Run %s was read up to seq %d; a new run follows from its start.\n", event.Position.Run, event.Position.Seq)
		}
	}
}
