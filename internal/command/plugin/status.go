package plugin

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"k8s.io/cli-runtime/pkg/genericclioptions"

	"github.com/sense-operator/sense/api/v1alpha1"
	"github.com/sense-operator/sense/internal/protocol/inspect"
)

// statusReport is what `status -o json` prints.
type statusReport struct {
	Loop     string                     `json:"loop"`
	Resource v1alpha1.SensingLoopStatus `json:"resource"`
	// Either LoopNode is set, or LoopNodeError says why not.
	LoopNode      *inspect.Status `json:"loopNode,omitempty"`
	LoopNodeError string          `json:"loopNodeError,omitempty"`
	Advice        []string        `json:"advice,omitempty"`
}

func newStatusCommand(flags *genericclioptions.ConfigFlags) *cobra.Command {
	var (
		format string
		all    bool
	)
	command := &cobra.Command{
		Use:   "status LOOP",
		Short: "Show a loop's rings, hop times, faults and clocks",
		Long: `Show why C_g is what it is: the segments as rings with their hop times, the
slowest hop, dead members, wall clocks that disagree with the loop node's, and
what to change when the limit is missed.

When the loop node cannot be asked, it says why and shows what the SensingLoop's
own status holds.`,
		Example: `  kubectl sense status lab
  kubectl sense status lab -o json`,
		Args:              oneLoop,
		ValidArgsFunction: completeLoop(flags),
		RunE: func(cmd *cobra.Command, args []string) error {
			if format != "text" && format != "json" {
				return fmt.Errorf("--output is %q: use text or json", format)
			}
			connector, err := connect(flags, args[0])
			if err != nil {
				return err
			}
			loop, err := connector.Loop(cmd.Context())
			if err != nil {
				return err
			}
			report := statusReport{Loop: loop.Namespace + "/" + loop.Name, Resource: loop.Status}
			node := link{connector: connector}
			defer node.close()
			if report.LoopNode, err = node.status(cmd.Context(), false); err != nil {
				report.LoopNodeError = err.Error()
			} else {
				report.Advice = report.LoopNode.Advice()
			}
			if format == "json" {
				encoder := json.NewEncoder(cmd.OutOrStdout())
				encoder.SetIndent("", "  ")
				return encoder.Encode(report)
			}
			_, err = io.WriteString(cmd.OutOrStdout(), report.text(all))
			return err
		},
	}
	command.Flags().StringVarP(&format, "output", "o", "text", "output format: text or json")
	command.Flags().BoolVar(&all, "all", false, "leave nothing out, however large the loop")
	completeFlag(command, "output", "text", "json")
	return command
}
