// The order workflow and the objects that serve it, as one deployment.
import bestSellers from "./best-sellers/index.ts";
import customer from "./customer/index.ts";
import dispatchBoard from "./dispatch-board/index.ts";
import kitchen from "./kitchen/index.ts";
import orderWorkflow from "./order-workflow/index.ts";

export default [orderWorkflow, kitchen, customer, dispatchBoard, ...bestSellers];
