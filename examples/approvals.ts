// Refunds an order once a person agrees. It needs capabilities = ["http", "config.read"], SHOP_URL in its
// env, an endpoint for that URL, and [agents.approval] capabilities = ["http.request"].
// The request waits for `akshi approvals approve ID`, or for `akshi approvals deny ID`.
try {
  const response = await fetch(`${process.env.SHOP_URL}/refunds`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ order: 1042, amount: 25 }),
  });
  console.log(`The shop answered ${response.status}.`);
} catch (error) {
  const { cause } = error as { cause?: { code?: string } };
  if (cause?.code !== "approval_denied") throw error;
  console.log("The refund was declined.");
}
